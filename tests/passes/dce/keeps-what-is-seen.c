#include <assert.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

static int stage;
static jmp_buf back;

static void report(void)
{
    printf("%d\n", stage);
}

static void leave_if(int wanted)
{
    if (wanted)
        exit(0);
}

int maybe_aliased(int *a, int *b)
{
    int seen;

    *a = 1;
    seen = *b;
    *a = 2;
    return seen;
}

static int jumped(void)
{
    static int mark;

    if (setjmp(back))
        return mark;
    mark = 1;
    longjmp(back, 1);
}

int main(int argc, char **argv)
{
    volatile int port;
    int status = 0, checked, i;

    (void)argv;
    atexit(report);
    port = 1;
    port = 1;
    checked = argc;
    assert(checked > 0);
    for (i = 0; i < 100; i++)
        ;
    status = maybe_aliased(&stage, &stage);
    printf("%d %d %d\n", status, jumped(), port);
    stage = 5;
    leave_if(argc);
    stage = 6;
    return 0;
}
