/* The statements of a block that a macro opens stay as they are, and the rest of their function is still optimized.
   Options: --cc gcc --passes copyprop
   Has: int inner = a;
   Has: int passed = a;
   Lacks: outer
   Build: gcc
   Prints: 21 */
#include <stdio.h>
#define EACH(i, n) for (i = 0; i < n; i++) {
#define AROUND(code) do { out++; code; out++; } while (0)
int out;
void run(int a)
{
    int i;
    int outer = a;
    out += outer;
    EACH(i, 4)
        int inner = a;
        out += inner;
    }
    AROUND(int passed = a; out += passed + 1);
}
int main(void)
{
    run(3);
    printf("%d\n", out);
    return 0;
}
