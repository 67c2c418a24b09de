#include <limits.h>
#include <stdio.h>

static int cells[120];

/* The product after the last would overflow. */
static int last_multiple(int stride, int count)
{
    int i, last = 0;

    for (i = 0; i < count; i++)
        last = i * stride;
    return last;
}

static void column(int x)
{
    int y;

    for (y = 0; y < 10; y++)
        cells[y * 12 + 5] = cells[y * 12 + 5] + x + y;
}

static unsigned strided(unsigned from, unsigned scale, unsigned stride)
{
    unsigned at = from, mixed = 0;

    while (at < 500) {
        mixed ^= at * scale + 1;
        at += stride;
    }
    return mixed;
}

int main(void)
{
    column(3);
    printf("%d %d %u\n", last_multiple(INT_MAX / 3, 4), cells[113], strided(4, 0x9e3779b9u, 7));
    return 0;
}
