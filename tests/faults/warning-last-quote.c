/* A variable whose only use is the operand of a `_Generic` keeps that use.
   Options: --cc gcc
   Build: gcc
   Prints: 2100 */
#include <stdio.h>
static int kind(int k) { return _Generic((short)k, short: 1, default: 2) + _Generic(k, short: 10, default: 20); }
int main(void)
{
    int sum = 0;
    for (int i = 0; i < 100; i++)
        sum += kind(i);
    printf("%d\n", sum);
    return 0;
}
