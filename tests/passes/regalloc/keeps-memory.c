/* None of these can be in a register. */
#include <setjmp.h>
#include <stdio.h>

static jmp_buf escape;
static int counter;

static void bump(void) { counter++; }

static int addressed(void)
{
    int n = 0;

    while (n < 9)
        ++*&n;
    return n;
}

static int measured(void)
{
    int n;

    for (n = 0; n < 2; n++)
        counter += n * (sizeof &n > 1);
    return counter;
}

static double special(void)
{
    volatile int seen;
    auto int old;
    double sum = 0;

    for (seen = old = 0; seen < 9; seen++)
        sum += old++ / 3.0;
    return sum;
}

static int jumped(void)
{
    int i;

    if (setjmp(escape))
        return counter;
    for (i = 0; i < 9; i++)
        bump();
    longjmp(escape, 1);
}

int main(void)
{
    printf("%d\n", addressed());
    printf("%d\n", measured());
    printf("%g\n", special());
    printf("%d\n", jumped());
    return 0;
}
