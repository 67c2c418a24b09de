/* An argument is not read inside the block in which a local of the callee is `restrict`.
   Options: --cc tcc
   Build: gcc -O2
   Prints: 9
   Lacks: *to = *from */
#include <stdio.h>
static void put(int *target, int value)
{
    int *restrict to = target;
    *to = value;
}
void step(int *target, const int *from, int n)
{
    while (n--)
        put(target, *from + 1);
}
int main(void)
{
    int n = 4;
    step(&n, &n, 5);
    printf("%d\n", n);
    return 0;
}
