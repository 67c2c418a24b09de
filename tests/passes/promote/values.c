/* Options: --promote value */
#include <stdio.h>

static int scaled(const int *n, int by)
{
    return *n * by;
}

static void square(int n, long *result)
{
    *result = (long)n * n;
}

static void clamp(int *n, int most)
{
    if (*n <= most)
        return;
    *n = most;
}

static int divide(int a, int b, int *quotient, int *rest)
{
    if (b == 0)
        return 0;
    *quotient = a / b;
    *rest = a % b;
    return 1;
}

/* Swaps its outputs on the way down. */
static int euclid(int a, int b, int *x, int *y)
{
    int divisor;

    if (b == 0) {
        *x = 1;
        *y = 0;
        return a;
    }
    divisor = euclid(b, a % b, y, x);
    *y -= a / b * *x;
    return divisor;
}

/* Any thread may call this, and that is no obstacle. */
void report(int n)
{
    int quotient, rest, x, y, divisor;
    long area;

    clamp(&n, 50);
    square(scaled(&n, 2), &area);
    if (divide(n, 7, &quotient, &rest))
        printf("%ld %d %d\n", area, quotient, rest);
    divisor = euclid(n, 18, &x, &y);
    printf("%d %d %d\n", divisor, x, y);
}

int main(void)
{
    report(12);
    report(99);
    return 0;
}
