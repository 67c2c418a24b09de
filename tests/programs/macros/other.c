#include <stdio.h>
#include "config.h"

#ifndef STEP
#define STEP 5
#endif

enum state {
#define STATE(name) state_##name,
#include "states.def"
    NOTHING
};

static int max(int a, int b) { return a * b; }

void other(void)
{
    int total = LIMIT(low);
#pragma push_macro("STEP")
#undef STEP
#define STEP 50
    total += STEP;
#pragma pop_macro("STEP")
    SAY("%d %d %d %d\n", LIMIT(high), STEP + state_busy, max(total, NOTHING), (twice)(4));
}
