#include "counter.h"

struct state { long count; };

void counter_open(counter *c)
{
    static struct state only = { 10 };
    c->state = &only;
    c->way = DOWN;
}

void counter_step(counter *c, int *value)
{
    *value += (int)(c->state->count += c->way);
}
