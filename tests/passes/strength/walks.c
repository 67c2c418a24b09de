#include <stdio.h>

struct item { int weight, value, spare; };

static void shift_up(long *cells, int count)
{
    int i;

    for (i = count - 1; i > 0; i--)
        cells[i] = cells[i - 1] + cells[i];
}

static int first_heavy(const struct item *items, int count)
{
    int i;

    for (i = 1; i < count; i++)
        if (items[i].weight > items[i].value)
            break;
    return i;
}

static int idle(const char *text)
{
    int length = 0, unused;

    for (unused = 0; *text; text++, unused += 2)
        length++;
    return length;
}

int main(void)
{
    long cells[4] = { 1, 2, 3, 4 };
    struct item items[3] = { { 1, 2, 0 }, { 2, 3, 0 }, { 5, 4, 0 } };

    shift_up(cells, 4);
    shift_up(NULL, 0);
    printf("%ld %d %d\n", cells[3], first_heavy(items, 3), idle("four"));
    return 0;
}
