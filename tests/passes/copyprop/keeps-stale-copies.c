/* In each function the source has changed, or cannot be named, by the time that the copy is read. */
#include <stdio.h>

static int shared;

static void bump(void)
{
    shared++;
}

static int updated(int a, int b)
{
    int old = a;

    a += b;
    return old * 10 + a;
}

static int in_loop(int n)
{
    int first = n, total = 0;

    while (n > 0) {
        total += first;
        n--;
    }
    return total;
}

static int hidden(int n)
{
    int outer = n;
    {
        int n = 7;

        return outer + n;
    }
}

static int narrowed(int n)
{
    unsigned char low = n;
    volatile int seen = n;
    int before = shared;

    bump();
    return low + seen + before;
}

static int restricted(int *p)
{
    int *restrict only = p;

    return ++*only;
}

int main(void)
{
    printf("%d %d %d\n", updated(1, 2), in_loop(3), hidden(1));
    printf("%d\n", narrowed(300));
    printf("%d\n", restricted(&shared));
    return 0;
}
