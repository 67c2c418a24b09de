/* Code that shares a line is not broken so as to mislead, and no variable of a statement expression is left unused.
   Options: --cc gcc --passes dce,regalloc
   Has: register int i
   Build: gcc
   Prints: 10 3 */
#include <stdio.h>
int sum(int n) { int s = 0; for (int i = 0; i < n; i++) s += i; return s; }
int same(int n) { return ({ int copy; copy = n; }); }
int main(void)
{
    printf("%d %d\n", sum(5), same(3));
    return 0;
}
