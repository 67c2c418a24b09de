#include <stdio.h>

static long sum_every(const int *values, int count, int stride)
{
    long total = 0;
    long *sum = &total;
    int i;

    for (i = 0; i < count; i += stride) {
        int at = i;

        *sum += values[at];
    }
    return total;
}

int main(void)
{
    static const int values[] = { 3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8 };

    printf("%ld\n", sum_every(values, 12, 2));
    return 0;
}
