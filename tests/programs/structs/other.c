#include <stdio.h>

struct item { char tag; double weight; };
typedef struct { struct item *first; } box;
typedef struct point {
    int x;
    int y;
} point;
struct number { long value; };
struct event { enum { OPENED = 4, CLOSED } kind; };
struct tight { char flag; int value; };

int area(const point *corner) { return corner->x * corner->y; }

static void grow(struct item *item) { item->weight *= 2; }

void other(void)
{
    struct item item = { 'i', 1.25 };
    struct event event = { CLOSED };
    box box = { &item };
    grow(box.first);
    printf("%g %d %d\n", item.weight, (int)event.kind, (int)(sizeof(struct tight) + sizeof(struct number)));
}
