/* Every private name here means something else in other.c. */
#include <stddef.h>
#include <stdio.h>
#include "tally.h"

typedef int value;
enum colour { RED, GREEN };
static value count = 1;
static int unused;

static value next(void) { return count++ + GREEN; }
int shared_name(void) { return 40; }
void other(void);

int main(void)
{
    enum colour colour = RED;
    next();
    tally();
    other();
    printf("%d %d %d %d %d %d\n", next(), tally(), shared_name(), (int)colour, unused, (int)sizeof(value));
    return 0;
}
