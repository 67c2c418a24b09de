/* Where the value would draw a warning, or stands in a macro, the parameter lives on as a local. */
#include <assert.h>
#include <stdio.h>

#define BUMP(p) ((*p) += (*p) & 1)

static int hits;
static long sum;

static int note(int n)
{
    hits += n;
    return n;
}

static void visit(int n, int *count, void *context)
{
    assert(count != NULL);
    if (n == 0)
        return;
    if (count)
        ++*count;
    BUMP(count);
    *(long *)context += n;
    n = n + (*count + note(0)) * 0;
    visit(n - 1, count, context);
}

static int scale(int n, int divisor)
{
    if (n == 0)
        return 0;
    return (divisor != 0 ? n / divisor : n) + scale(n - 1, divisor);
}

int main(void)
{
    visit(9, &hits, &sum);
    printf("%d %ld %d\n", hits, sum, scale(9, 0));
    return 0;
}
