/* Options: --cc gcc */
#include <stdio.h>

static int depth;

/* A `const` function leads here, so no global may stand for `*sum`. */
static void walk(int *sum, int d)
{
    int i;

    for (i = 0; i < 20; i++)
        *sum += d + i;
}

__attribute__((const, noinline)) static int weight(int d)
{
    int s = 0;

    walk(&s, d);
    return s;
}

/* A local hides the global that every call passes. */
static void descend(int *level, int *steps)
{
    int depth;

    for (depth = 0; depth < 20; depth++) {
        *level += depth;
        ++*steps;
    }
}

int main(void)
{
    int steps = 0;

    descend(&depth, &steps);
    printf("%d %d %d\n", weight(3), depth, steps);
    return 0;
}
