/* Copies of every scalar type and of a struct, across branches and calls. */
#include <stdio.h>

#define TWICE(x) ((x) + (x))

struct point {
    int x, y;
};

static double scaled(double factor, const char *name, struct point p, int n)
{
    double by = factor;
    const char *label = name;
    struct point q = p;
    int count = n;

    if (count > 2)
        puts(label);
    return by * q.x + q.y + TWICE(count);
}

static int through_pointers(int n)
{
    struct point origin = { 1, 2 };
    struct point *p = &origin;
    int cells[3] = { 0, 0, 0 };
    int *cell = cells;

    p->x += n;
    cell[n] = p->y;
    return origin.x + cells[1];
}

int main(void)
{
    struct point p = { 3, 4 };

    printf("%g\n", scaled(1.5, "scaled", p, 3));
    printf("%d\n", through_pointers(1));
    return 0;
}
