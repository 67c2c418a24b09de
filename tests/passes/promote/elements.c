/* Options: --promote value */
#include <stdio.h>
#include <stdlib.h>

struct point {
    int x, y;
};

static void turn(int *x, int *y)
{
    int old = *x;

    *x = -*y;
    *y = old;
}

static void negate(long *n)
{
    *n = -*n;
}

int main(void)
{
    struct point corner = { 1, 2 }, path[3] = { { 3, 4 }, { 5, 6 }, { 7, 8 } };
    long *heap = calloc(4, sizeof(long));
    int i, row[2] = { 9, 10 };

    turn(&corner.x, &corner.y);
    turn(&row[0], &row[1]);
    for (i = 0; i < 3; i++) {
        turn(&path[i].x, &path[i].y);
        heap[i] = i + 1;
        negate(&heap[i]);
    }
    /* These two may be one element, and here they are. */
    turn(&row[i - 3], &row[i / 4]);
    /* This subscript would be evaluated twice. */
    negate(&heap[--i]);
    printf("%d %d %d %d %d %ld %ld\n", corner.x, corner.y, path[1].x, row[0], row[1], heap[1], heap[2]);
    free(heap);
    return 0;
}
