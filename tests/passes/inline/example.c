#include <stdio.h>

/* Keeps a level within what a pixel can hold. */
static int clamp(int v, int most)
{
    if (v > most)
        return most;
    return v;
}

static int square(int n) { return n * n; }

int main(void)
{
    int level, shade;
    long total = 0;

    for (level = 0; level < 400; level++) {
        shade = clamp(level, 255);
        total += square(shade);
    }
    printf("%ld\n", total);
    return 0;
}
