/* Code does not move to where a tag that it names means another struct.
   Options: --cc gcc
   Build: gcc
   Prints: 20 2 */
#include <stdio.h>
struct item { int a, b; };
static int second(const void *p) { return ((const struct item *)p)->b; }
static struct item table[4] = {{1,2},{3,4},{5,6},{7,8}};
int main(void)
{
    struct item { int b, a; } mine = {1, 2};
    int i, s = 0;
    for (i = 0; i < 4; i++) s += second(&table[i]);
    printf("%d %d\n", s, mine.a);
    return 0;
}
