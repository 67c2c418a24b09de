/* A typedef may be narrower than `int` elsewhere, or `_Bool`, or have another sign.
   Options: --cc gcc
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
#ifdef ALT
typedef short word;
typedef _Bool flag;
typedef unsigned offset;
#else
typedef int word;
typedef int flag;
typedef int offset;
#endif
static int is_set(flag f) { return f; }
static word clip(int n) { return n; }
static int mix(word a, word b, int n)
{
    int i, sum = 0;
    for (i = 0; i < n; i++) sum += (a * b + a) / (i + 1) + (a * b + a) % 7;
    return sum;
}
int main(int argc, char **argv)
{
    flag two = 2;
    offset back = -4;
    int i, sum = 0;
    (void)argv;
    for (i = 0; i < 4; i++) sum += is_set(i & 2) + clip(40000 * i) + mix(300 * argc, 400 + i, 5 + argc);
    printf("%d %d %d\n", sum, two + 1, back / 2 > 1);
    return 0;
}
