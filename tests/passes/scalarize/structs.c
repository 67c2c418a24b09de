#include <stdio.h>

struct point { int x, y; };
struct box { struct point low, high; const char *label; };

static void walk(struct point *where, int steps)
{
    struct point here = *where, move = { 1 };
    struct box seen;

    seen.low.x = seen.high.x = here.x;
    while (steps-- > 0) {
        here.x += move.x;
        here.y += move.y++;
        seen.high.x = here.x;
    }
    here.x += seen.high.x - seen.low.x;
    *where = here;
}

int main(void)
{
    struct point point = { 2, 3 };

    walk(&point, 5);
    printf("%d %d\n", point.x, point.y);
    return 0;
}
