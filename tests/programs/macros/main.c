/* What one file defines must not reach the next. */
#define WIDE
#include <stdio.h>
#include "config.h"

#define STEP 3
#define total 1000
#define max(a, b) ((a) > (b) ? (a) : (b))
#define NOTHING
NOTHING
#undef NOTHING

void other(void);

int (twice)(int n) { return n + n + 1; }

int main(void)
{
    static const char *const names[] = {
#define STATE(name) #name,
#include "states.def"
    };
    SAY("%d %d %d %d %s\n", LIMIT(high), STEP, max(total, 2), twice(4), names[1]);
    other();
    return 0;
}
