/* A copy must mean the same, and still compile, under other macros. */
#include <stdio.h>

static int apply(int n, int (*f)(int))
{
    return n == 0 ? 0 : f(n) + apply(n - 1, f);
}

static int wrap(int n, int modulus)
{
    return n == 0 ? 0 : n % modulus + wrap(n - 1, modulus);
}

#define DEFINED_BELOW 3
enum { DECLARED_BELOW = 5 };

#ifndef WITHOUT_SQUARES
static int square(int n)
{
    return n * n;
}

int squares(int n)
{
    return apply(n, square);
}
#endif

int main(void)
{
    printf("%d %d %d\n", squares(5), wrap(9, DEFINED_BELOW), wrap(9, DECLARED_BELOW));
    return apply(0, NULL);
}
