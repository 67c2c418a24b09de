/* Options: --profile optimizing */
#include <stdio.h>

static void swap(int *x, int *y)
{
    int temp = *x;
    *x = *y;
    *y = temp;
}

int main(void)
{
    int a = 1, b = 2;

    swap(&a, &b);
    printf("%d %d\n", a, b);
    return 0;
}
