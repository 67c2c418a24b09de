/* Options: --profile cc65 */
/* `sweep` may be entered at any time, so only registers help it. `main` runs once. */
#include <stdio.h>

static short cells[40];

short sweep(short seed)
{
    short i, j, total = 0, peak = 0;

    for (i = 0; i < 40; i++)
        cells[i] = (short)(seed + i * i);
    for (j = 0; j < 40; j++) {
        short cell = cells[j];

        total += cell & 15;
        if (cell > peak)
            peak = cell;
        total ^= cell;
    }
    return total + peak;
}

static short depth(short n)
{
    short below = n > 0 ? depth(n - 1) : 0;

    return below + 1;
}

int main(void)
{
    short seed, total = 0;

    for (seed = 0; seed < 3; seed++)
        total += sweep(seed);
    printf("%d %d\n", total, depth(4));
    return 0;
}
