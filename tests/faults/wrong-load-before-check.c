/* A call that may not return does not move into an expression whose other parts may fault before it runs.
   Options: --passes inline,copyprop --cc tcc
   Build: tcc
   Build: gcc -O0
   Build: clang -O0
   Prints: 4
   Prints: stopped
   Lacks: += required */
#include <stdio.h>
#include <stdlib.h>
static int checked(int divisor, ...)
{
    if (divisor == 0) {
        puts("stopped");
        exit(0);
    }
    return 1;
}
static int share(int divisor, int extra) { return 6 / divisor + extra; }
static int required(int holds, ...) { if (!holds) abort(); return 1; }
static void add(int *sum, int n) { *sum += n; }
void add_all(int *sum, int count)
{
    while (count-- > 0)
        add(sum, required(sum != 0));
}
int main(int argc, char **argv)
{
    int i;
    (void)argv;
    for (i = argc + 1; i > -4; i -= 2) {
        int got = share(i, checked(i));
        printf("%d\n", got);
    }
    return 1;
}
