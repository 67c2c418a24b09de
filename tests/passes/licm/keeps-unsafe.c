#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

static volatile unsigned port = 3;

static int guarded(int n, int d, int big, const int *maybe)
{
    int i, total = 0;

    for (i = 0; i < 8; i++) {
        if (d != 0)
            total += n / d;
        if (i > n)
            total += big * big;
        if (maybe)
            total += maybe[n];
    }
    return total;
}

static int aliased(int *out, const int *in)
{
    int i;

    for (i = 0; i < 4; i++)
        out[i] = *in * 3;
    return out[3];
}

static unsigned polled(void)
{
    unsigned i, total = 0;

    for (i = 0; i < 8; i++)
        total += port * 5;
    return total;
}

static unsigned entered(unsigned k, unsigned i)
{
    unsigned total = 0;

    if (i)
        goto inside;
    for (i = 0; i < 8; i++) {
inside:
        total += k * k;
    }
    return total;
}

static double fused(double a, double b)
{
    double sum = 0;
    int i;

    for (i = 0; i < 8; i++)
        sum = sum + a * b;
    return sum;
}

static int checked(int n, int d)
{
    int i, total = 0;

    for (i = 0; i < 8; i++) {
        exit(d);
        total += n / d;
    }
    return total;
}

int main(void)
{
    int cells[4] = { 1, 2, 3, 4 };

    printf("%d %d %u\n", guarded(9, 0, INT_MAX, NULL), aliased(cells, cells + 1), polled());
    printf("%u %g\n", entered(3, 2), fused(0.1, 0.7));
    return checked(1, 0);
}
