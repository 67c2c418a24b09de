#include <stdio.h>

static int threaded(int n)
{
    if (n > 5)
        goto large;
    if (n < 0)
        goto done;
    n *= 2;
large:
    goto done;
done:
    return n + 1;
}

static int fused(int total, int n)
{
    if (n == 0)
        goto done;
    total /= n;
done:
    return total;
}

static int equal_tests(int verbose, int n)
{
    if (verbose)
        puts("begin");
    if (verbose)
        printf("%d\n", n);
    return n;
}

static int endless(int n)
{
    int steps = 0;

    for (;;) {
        if (n == 1)
            break;
        n = n % 2 ? 3 * n + 1 : n / 2;
        steps++;
    }
    return steps;
}

int main(void)
{
    printf("%d %d %d\n", threaded(7), threaded(2), threaded(-2));
    printf("%d %d %d\n", fused(9, 0), fused(9, 2), endless(6));
    printf("%d\n", equal_tests(1, 3));
    return 0;
}
