#include <stdio.h>

struct stats {
    int sum, count;
};

static int average(const struct stats *stats, int count)
{
    return stats->sum / count;
}

static void measure(struct stats *out, const int *values, int count)
{
    int sum = 0, squares = 0, i;

    for (i = 0; i < count; i++) {
        sum += values[i];
        squares += values[i] * values[i];
    }
    out->sum = 0;
    out->count = count;
    out->sum = sum;
}

int main(void)
{
    static const int values[] = { 1, 1, 2, 3, 5, 8, 13, 21 };
    struct stats stats;

    measure(&stats, values, 8);
    printf("%d %d\n", stats.sum, stats.count);
    return 0;
}
