/* `item` and `box` differ between the files. `point` is one type, though it is spelled in two ways. */
#include <stdio.h>

struct item { int key, weight; };
typedef struct { struct item *first; } box;
struct point { int x, y; };
union number { int whole; char bytes[4]; };
struct event { enum { KEY, MOUSE } kind; };

int area(const struct point *corner);
void other(void);

#pragma pack(1)
struct tight { char flag; int value; };

static void grow(struct item *item) { item->weight += item->key; }

int main(void)
{
    struct item item = { 2, 3 };
    struct point corner = { 4, 5 };
    struct event event = { MOUSE };
    box box;
    box.first = &item;
    grow(box.first);
    other();
    printf("%d %d %d %d\n", item.weight, area(&corner), (int)event.kind, (int)sizeof(struct tight));
    return (int)sizeof(union number) - 4;
}
