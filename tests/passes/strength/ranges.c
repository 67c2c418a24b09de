/* Options: --cc tcc */
#include <stdio.h>

static int grid[40][8];
static int evens[2001], roomy[2002], tight[2001];

static int column(void)
{
    int total = 0;

    for (unsigned j = 0; j < 40; j++)
        total += grid[j][3];
    return total;
}

/* A step from the last element would leave the array, so the pointer stays behind. */
static void from_two(void)
{
    int i;

    for (i = 1; i <= 1000; i++)
        evens[2 * i] = 13;
}

static void from_zero(void)
{
    unsigned i;

    for (i = 0; i <= 1000; i++)
        roomy[i * 2] = 7;
}

/* Both ends are used, so there is no room for a pointer. */
static void end_to_end(void)
{
    int i;

    for (i = 0; i <= 1000; i++)
        tight[i * 2] = 5;
}

static int downward(void)
{
    int i, total = 0;

    for (i = 1998; i > 0; i -= 3)
        total += evens[i] + roomy[i];
    return total;
}

/* The counter wraps from 254 to 0. */
static int round_and_round(int n)
{
    unsigned char at = 200;
    int total = 0;

    while (n-- > 0) {
        total += tight[at] * n;
        at += 2;
    }
    return total;
}

static int products(void)
{
    int i, total = 0;

    for (i = 0; i < 90; i += 3)
        total ^= i * 12 + 5;
    return total;
}

int main(void)
{
    grid[39][3] = 4;
    from_two();
    from_zero();
    end_to_end();
    tight[256] = 1000;
    printf("%d %d %d %d %d\n", column(), evens[2000] + roomy[2000], downward(), round_and_round(100), products());
    return 0;
}
