/* Catches: a store that is left over from a dead expression around it, and is then judged by that one's facts. */
#include <stdio.h>

int first = 1, second = 1, third = 1, cell = 5;

static int inside_dead_store(int n)
{
    int pair[2];

    pair[0] = first = n;
    pair[0] = 7;
    return n;
}

static int inside_dead_update(int n)
{
    int pair[2];

    pair[0] = (second += n, 3);
    pair[0] = 7;
    return pair[0];
}

static int inside_idle_load(int n)
{
    int before = cell;

    *(third = n, &cell);
    return before;
}

int main(void)
{
    int sum = inside_dead_store(2);

    sum += inside_dead_update(3);
    sum += inside_idle_load(4);
    printf("%d %d %d %d\n", sum, first, second, third);
    return 0;
}
