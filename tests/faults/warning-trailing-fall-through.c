/* A comment that excuses falling through at the end of a line still does when statements come or go there.
   Options: --cc gcc --passes scalarize,dce
   Lacks: *p++
   Build: gcc
   Prints: 16 */
#include <stdio.h>
int sum(const int *p, int n)
{
    int total = 0, unread;
    while (n-- > 0)
        switch (n & 3) {
        case 3:
            total += *p++; /* fall through */
        case 2:
            total ^= *p++; // FALLTHRU
        case 1:
            total += 3;
            unread = 1; /* falls through */
        default:
            total++;
        }
    return total;
}
int main(void)
{
    static const int values[] = {1, 2, 3, 4, 5};
    printf("%d\n", sum(values, 5));
    return 0;
}
