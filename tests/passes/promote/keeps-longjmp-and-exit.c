/* Options: --promote value */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

static jmp_buf recover;
static int consumed, written;

static void consume(int most, int *count)
{
    for (*count = 0; *count < 9; ++*count)
        if (*count == most)
            longjmp(recover, 1);
}

static void start(void)
{
    consume(3, &consumed);
}

static void summarize(void)
{
    printf("%d %d\n", consumed, written);
}

static void finish(int *count)
{
    *count += 5;
    if (*count > 2)
        exit(0);
}

static void stop(void)
{
    finish(&written);
}

int main(void)
{
    atexit(summarize);
    if (setjmp(recover) == 0)
        start();
    stop();
    return 1;
}
