/* When a function goes, an empty macro call at its head is not left on the line of the next directive.
   Build: gcc
   Build: gcc -DALT
   Prints: 1 */
#include <stdio.h>
#define MARK(what)
static int twice(int n) { return n + n; }

MARK(leaf) static int plus_one(int n) { return n + 1; }

#ifndef ALT
typedef int cell;
#else
typedef long cell;
#endif

int main(int argc, char **argv)
{
    cell sum = 0;
    int i;
    (void)argv;
    for (i = 0; i < argc; i++)
        sum += plus_one(twice(i));
    printf("%d\n", (int)sum);
    return 0;
}
