/* A variable whose address `sizeof` takes gets no register, and the others still do.
   Options: --cc gcc --passes regalloc
   Has: register int i
   Build: gcc
   Prints: 35 */
#include <stdio.h>
int run(int n)
{
    int i;
    int sum = 0;
    for (i = 0; i < n; i++)
        sum += i * i + (sizeof(&__extension__ sum) > 1);
    return sum;
}
int main(void)
{
    printf("%d\n", run(5));
    return 0;
}
