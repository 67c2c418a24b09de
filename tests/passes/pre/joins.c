#include <stdio.h>

static int ladder(int kind, int a, int b)
{
    int extra = 0;

    if (kind == 0) {
        extra = a / b + 1;
    } else if (kind == 1) {
        a += 10;
    } else {
        extra = 2 * (a / b);
    }
    return extra + a / b;
}

/* The remainder at the end of one round is the one that the next round tests. */
static int carried(int n, int m)
{
    int total = 0;

    while (n % m != 0) {
        n += 3;
        total += n % m;
    }
    return total;
}

int main(void)
{
    printf("%d %d %d %d\n", ladder(0, 9, 2), ladder(1, 9, 2), ladder(2, 9, 2), carried(1, 11));
    return 0;
}
