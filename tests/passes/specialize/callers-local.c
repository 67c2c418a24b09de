/* Options: --assume non-reentrant */
#include <stdio.h>

struct totals {
    int leaves, nodes;
};

static void walk(int depth, long *weight, struct totals *totals)
{
    totals->nodes++;
    *weight += depth;
    if (depth == 0) {
        totals->leaves++;
        return;
    }
    walk(depth - 1, weight, totals);
    walk(depth - 1, weight, totals);
}

static long weigh(int depth)
{
    long weight = depth, extra = 2;
    struct totals totals;

    totals.leaves = totals.nodes = 0;
    walk(depth, &weight, &totals);
    return weight + extra * totals.leaves + totals.nodes;
}

int main(void)
{
    long first = weigh(3);

    printf("%ld %ld\n", first, weigh(5));
    return 0;
}
