#include <setjmp.h>
#include <stdio.h>

static int level = 1;
static jmp_buf back;

static void set(int *p)
{
    *p = 5;
    level++;
}

int aliased(int *a, int *b)
{
    *a = 1;
    *b = 2;
    return *a + 1;
}

static int jumped(void)
{
    volatile int stage = 0;

    if (setjmp(back))
        return stage + 1;
    stage = 1;
    longjmp(back, 1);
}

int main(void)
{
    int n = 1, turn = 0, i;
    double third = 1.0 / 3;

    level = 3;
    set(&n);
    printf("%d %d %f\n", n + 1, level + 1, third * 3);
    for (i = 0; i < 3; i++) {
        printf("%d\n", turn + 1);
        turn = 1;
    }
    printf("%d %d\n", aliased(&n, &n), jumped());
    return 0;
}
