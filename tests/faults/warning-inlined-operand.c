/* A result that takes the place of its call draws no warning from the operator or function that uses it.
   Options: --cc gcc --passes inline,copyprop
   Lacks: inverse(a)
   Build: gcc
   Prints: 1 3 */
#include <stdio.h>
#include <stdlib.h>
static int inverse(int v) { return !v; }
static int as_int(int v) { return v; }
int masked(int a, int b) { return inverse(a) & b; }
int distance(unsigned u, long l) { return abs(as_int(u)) + abs(as_int(l)); }
int main(void)
{
    printf("%d %d\n", masked(0, 3), distance(1, -2));
    return 0;
}
