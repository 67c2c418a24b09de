#include <stdio.h>

static void report(int sum, int count, int verbose)
{
    int mean;

    mean = sum / count;
    if (verbose)
        printf("mean %d\n", mean);
}

static void clamp(int *out, int value, int scale, int is_off)
{
    *out = value / scale;
    if (is_off)
        *out = 0;
}

int main(void)
{
    int level;

    report(20, 4, 1);
    report(20, 4, 0);
    clamp(&level, 90, 4, 0);
    printf("%d\n", level);
    clamp(&level, 90, 4, 1);
    printf("%d\n", level);
    return 0;
}
