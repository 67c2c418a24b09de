/* What a `const` function reaches gains no write to a global, since the compiler believes the attribute.
   Wrap: gcc -O2
   Wrap: clang -O2
   Prints: 11 26 */
#include <stdio.h>
static void walk(int *sum, int d) { *sum += d; if (d) { walk(sum, d - 1); walk(sum, d - 1); } }
__attribute__((const, noinline)) static int weight(int d) { int s = 0; walk(&s, d); return s; }
int main(int argc, char **argv)
{
    int t = 0, u, w;
    if (argc > 3) { walk(&t, argc); printf("%d\n", t); return 1; }
    w = weight(argc + 2);
    u = 0;
    walk(&u, argc + 3);
    printf("%d %d\n", w, u);
    return 0;
}
