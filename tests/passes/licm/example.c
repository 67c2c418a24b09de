#include <stdio.h>

static void shade(int *row, int width, int light, int depth)
{
    int x;

    for (x = 0; x < width; x++)
        row[x] += light / depth;
}

int main(void)
{
    static int row[500];

    shade(row, 500, 90, 4);
    shade(row, 0, 90, 0);
    printf("%d\n", row[499]);
    return 0;
}
