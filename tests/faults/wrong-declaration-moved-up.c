/* A declaration does not move above code in which its name means an enumerator.
   Options: --cc gcc
   Build: gcc
   Prints: 1903 */
#include <stdio.h>
enum { limit = 3 };
static int clamp(int v) { if (v > limit) return limit; return v; }
int main(void)
{
    int i, s = 0;
    for (i = 0; i < 8; i++) {
        int c = clamp(i);
        int limit = 100 + i;
        s += c * limit + limit % 7;
    }
    printf("%d\n", s);
    return 0;
}
