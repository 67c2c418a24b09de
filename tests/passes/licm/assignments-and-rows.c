#include <stdio.h>

static int grid[6][10];

static void fill(unsigned seed)
{
    unsigned mask, spread;
    int x, y;

    for (y = 0; y < 6; y++) {
        for (x = 0; x < 10; x++) {
            /* The same for every cell. */
            mask = seed * seed | 1;
            spread = mask >> 2;
            grid[y][x] = (x ^ mask) + spread;
        }
    }
}

int main(void)
{
    fill(7);
    printf("%d\n", grid[5][9]);
    return 0;
}
