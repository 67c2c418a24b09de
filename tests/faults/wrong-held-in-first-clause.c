/* What the first clause of a `for` stores is there for the rest of that clause to read.
   Options: --cc gcc --passes scalarize
   Build: gcc
   Prints: 5 7 */
#include <stdio.h>
int total;
int peek(void) { return total; }
int by_call(int n)
{
    int i, seen;
    for (total = 5, seen = peek(), i = 0; i < n; i++)
        total += i * seen + total % 3;
    return seen;
}
int by_pointer(int *other, int n)
{
    int i, seen;
    for (total = 7, seen = *other, i = 0; i < n; i++)
        total += i * seen + total % 3;
    return seen;
}
int main(void)
{
    printf("%d ", by_call(4));
    printf("%d\n", by_pointer(&total, 4));
    return 0;
}
