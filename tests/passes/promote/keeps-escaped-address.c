/* Options: --promote global */
#include <stdio.h>

static int *watched;

static void watch(int *p)
{
    watched = p;
}

static void log_address(int *a)
{
    char text[32];

    *a += 1;
    sprintf(text, "%p", (void *)a);
}

static void bump(int *n)
{
    *n += 1;
    printf("%d\n", *watched);
}

static int *pass_through(int *p)
{
    *p += 1;
    return p;
}

int main(void)
{
    int a = 1, b = 2, c = 3;

    watch(&a);
    bump(&a);
    log_address(&b);
    *pass_through(&c) += 1;
    printf("%d %d %d\n", a, b, c);
    return 0;
}
