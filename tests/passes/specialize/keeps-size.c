/* Options: --goal size */
#include <stdio.h>

static int square(int n)
{
    return n * n;
}

int apply(int n, int (*f)(int))
{
    return n == 0 ? 0 : f(n) + apply(n - 1, f);
}

int main(void)
{
    printf("%d\n", apply(9, square));
    return 0;
}
