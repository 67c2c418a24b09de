/* Options: --promote value */
#include <stdio.h>

static int peek(const int *at, int left)
{
    return left > 0 ? *at : -1;
}

static void clamp(int *p, int most)
{
    if (*p > most)
        *p = most;
}

static void poll(volatile int *port)
{
    *port = *port + 1;
}

/* Past the end there is nothing to read, and the row may be constant or shared. */
int last(int *row, int length)
{
    clamp(&row[0], 100);
    return peek(&row[length], 0);
}

int main(void)
{
    static const int row[2] = { 4, 8 };
    volatile int port = 1;

    poll(&port);
    printf("%d %d\n", last((int *)row, 2), port);
    return 0;
}
