#include <stdio.h>

static int gap(int lo, int hi)
{
    int width = hi - lo;

    if (width < 0)
        goto out;
    lo += width;
    return lo;
out:
    printf("%s ", __func__);
    return -1;
}

static unsigned char low_byte(unsigned value) { return value; }

static double half(double x) { return x * 0.5; }

int main(void)
{
    int lo, width = 3;

    for (lo = 0; lo < 5; lo++) {
        int reach = gap(width, lo);

        if (reach > 3)
            goto out;
        printf("%d %d %.1f\n", reach, low_byte(lo * 100) + 1, half(lo) + 1.0);
    }
out:
    return 0;
}
