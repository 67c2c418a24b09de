#include <stddef.h>
#include <stdio.h>
#include "tally.h"

#define BUMP() (count += 2)
#define SHOW(x) printf("%s = %d\n", #x, (int)(x))
#define JOIN(a, b) a##b

typedef char value;
enum colour { GREEN = 7, RED };
static long count = 100;
static int unused = 5;

/* Members keep their names. */
struct node {
    value count, pad[GREEN];
    struct node *next;
    int (*shared_name)(value);
    unsigned : RED, unused : 3;
};

static int next(void)
{
    printf("in %s\n", __func__);
    return (int)BUMP();
}

static int shared_name(void) { return -1; }

void other(void)
{
    struct node node = { .count = 3 };
    int spare __attribute__((unused));
    node.next = &node;
    SHOW(next());
    SHOW(count + JOIN(un, used));
    SHOW(node.next->count + RED + shared_name() + tally());
    SHOW(offsetof(struct node, next) + sizeof(value));
    {
        int count = 9;
        SHOW(count);
    }
}
