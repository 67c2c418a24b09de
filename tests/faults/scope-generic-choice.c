/* The types that a `_Generic` names are not inlined where a typedef hides them, and the other calls still are.
   Options: --cc gcc --passes inline
   Build: gcc
   Prints: 300 100
   Lacks: kind(i) */
#include <stdio.h>
typedef short cell;
static int kind(int k) { return _Generic((cell)0, short: 1, default: 2) + (k < 0); }
int main(void)
{
    int outer = 0, inner = 0;
    for (int i = 0; i < 300; i++)
        outer += kind(i) ? 1 : 0;
    for (int i = 0; i < 100; i++) {
        typedef int cell;
        cell k = i;
        inner += kind(k);
    }
    printf("%d %d\n", outer, inner);
    return 0;
}
