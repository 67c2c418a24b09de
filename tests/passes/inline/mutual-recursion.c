#include <stdio.h>

static int steps(unsigned n);

static int after_odd(unsigned n)
{
    int rest = steps(3 * n + 1);

    return rest + 1;
}

static int steps(unsigned n)
{
    if (n == 1)
        return 0;
    if (n & 1)
        return after_odd(n);
    return steps(n / 2) + 1;
}

int main(void)
{
    printf("%d\n", steps(27));
    return 0;
}
