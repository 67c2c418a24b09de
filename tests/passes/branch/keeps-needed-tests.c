/* Options: --profile optimizing */
#include <stdio.h>

static void clear(int *flag)
{
    *flag = 0;
}

static int changed_between(int on)
{
    int total = 0;

    if (on)
        clear(&on);
    if (on)
        total++;
    return total;
}

static int volatile_flag(int n)
{
    volatile int ready;

    if (n > 0)
        ready = 1;
    else
        ready = 0;
    if (ready)
        n++;
    return n;
}

int main(void)
{
    int i, total = 0;

    /* This compiler moves the test itself. */
    for (i = 0; i < 3; i++)
        total += i;
    printf("%d %d %d\n", total, changed_between(1), volatile_flag(1));
    return 0;
}
