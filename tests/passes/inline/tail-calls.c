#include <stdio.h>

/* Prints a range by halves. */
static void halves(int from, int to)
{
    int middle = (from + to) / 2;

    if (from >= to)
        return;
    for (; from < middle && from % 4 == 3; from++)
        putchar('-');
    halves(from, middle);
    printf("%d %d %d %d %d %d\n", from, middle, to, to - from, middle - from, to - middle);
    printf("%d %d %d %d %d %d\n", from, middle, to, to + from, middle + from, to + middle);
    halves(middle + 1, to); /* the upper half */
}

static long power(long base, int exponent, long product)
{
    if (exponent == 0)
        return product;
    if (exponent & 1)
        return power(base, exponent - 1, product * base);
    return power(base * base, exponent / 2, product);
}

/* The callee reads the caller's variable, so each needs its own. */
static int chain(const int *above, int depth)
{
    int here = *above * 2;
    static int calls;

    calls++;
    if (depth == 0)
        return here + *above + calls;
    return chain(&here, depth - 1);
}

int main(void)
{
    int one = 1;

    halves(0, 9);
    printf("%ld %d\n", power(3, 9, 1), chain(&one, 4));
    return 0;
}
