/* Options: --promote global --whole-program */
#include <signal.h>
#include <stdio.h>

static volatile sig_atomic_t seen;

static void count_up(int *n, int interrupt)
{
    *n += 1;
    if (interrupt)
        raise(SIGINT);
    *n *= 2;
}

static int counted(int start, int interrupt)
{
    count_up(&start, interrupt);
    return start;
}

static void handler(int number)
{
    seen = counted(number, 0);
}

int main(void)
{
    int result;

    signal(SIGINT, handler);
    result = counted(100, 1);
    printf("%d %d\n", result, (int)seen);
    return 0;
}
