#include <stdio.h>

static int ring[256], cells[8];

/* A pointer would run far past the array. */
static int sometimes(const int *few, int count)
{
    int i, total = 0;

    for (i = 0; i < 1000; i++)
        if (i < count)
            total += few[i] + few[i] * few[i];
    return total;
}

static int wraps(unsigned char at, int count)
{
    int total = 0;

    for (; count > 0; count--, at++)
        total += ring[at] + ring[at] * ring[at];
    return total;
}

static int strides(void)
{
    int i, total = 0;

    for (i = 1; i < 8; i += 3)
        total += cells[i] + cells[i] * cells[i];
    return total;
}

static int halves(int from)
{
    int total = 0;

    for (; from < 9; from++)
        total += from / 4;
    return total;
}

int main(void)
{
    ring[1] = cells[7] = 3;
    printf("%d %d %d %d\n", sometimes(cells, 8), wraps(250, 10), strides(), halves(-9));
    return 0;
}
