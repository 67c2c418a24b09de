/* A signed divisor does not become a constant under cc65, which divides by a power of two with a shift.
   Options: --cc "cl65 -t sim6502 -O"
   Build: cl65 -t sim6502 -O
   Prints: -75 */
#include <stdio.h>
int seed = -7;
static int four(void) { return 4; }
int main(void)
{
    int i, t = 0;
    for (i = 0; i < 20; i++) t += (seed - i) / four();
    printf("%d\n", t);
    return 0;
}
