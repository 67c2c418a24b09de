/* The held value goes back at each way out, and around a call that uses it. */
#include <stdio.h>

static unsigned seed = 1;

static void reseed(void) { seed ^= 0x55; }

static int search(unsigned goal)
{
    int tries;

    for (tries = 0; tries < 100; tries++) {
        seed = seed * 5 + (seed >> 3) + (seed & 1);
        if (seed % 16 == goal)
            return tries;
        if (seed % 7 == 0 && tries % 3 == 0 && goal > 2)
            reseed();
    }
    return -1;
}

static void skip(const char *text, int *at)
{
    while (text[*at] == ' ' || text[*at] == '\t' || text[*at] == '\n')
        ++*at;
}

int main(void)
{
    int at = 0;

    printf("%d ", search(3));
    printf("%u\n", seed);
    skip("  \t x", &at);
    printf("%d\n", at);
    return 0;
}
