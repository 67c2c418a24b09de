/* Options: --promote global */
#include <stdio.h>

static void split(int n, int *hundreds, int *rest)
{
    *hundreds = n / 100;
    *rest = n % 100;
}

int main(void)
{
    int hundreds, unused;

    split(1234, &hundreds, &unused);
    printf("%d\n", hundreds);
    return 0;
}
