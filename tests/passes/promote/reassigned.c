/* Options: --promote global */
#include <stdio.h>
#include <stdlib.h>

static int *renew(int *a)
{
    int old = *a;

    *a = old + 1;
    a = malloc(sizeof(int));
    *a = old * 2;
    return a;
}

static int halve(int n, int *rest)
{
    int ignored;

    if (rest == NULL)
        rest = &ignored;
    *rest = n % 2;
    return n / 2;
}

int main(void)
{
    int v = 20, odd, half;
    int *fresh = renew(&v);

    half = halve(v, &odd);
    printf("%d %d %d %d\n", v, *fresh, half, odd);
    free(fresh);
    return 0;
}
