/* What loses its last use goes, or is marked if it cannot. */
#include <stdio.h>

static int quiet = 1, shown;

static void banner(void)
{
    puts("hello");
}

static void greet(const char *name)
{
    static int loud = 0;

    if (!quiet)
        banner();
    if (loud)
        puts(name);
    shown++;
}

int main(void)
{
    greet("world");
    printf("%d\n", shown);
    return 0;
}
