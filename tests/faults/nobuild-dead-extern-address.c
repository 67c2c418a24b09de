/* The address of an `extern` that only dead code names is not taken early, nor is such a function called.
   Options: --cc gcc
   Build: gcc
   Build: clang
   Prints: 4950 */
#include <stdio.h>
#define HAVE_TABLE 0
extern int table[];
extern int weight(int) __attribute__((const));
static int pick(const int *from, int i) { return from[i & 1]; }
int main(int argc, char **argv)
{
    int i, s = 0;
    for (i = 0; i < 100 * argc; i++) {
        s += i;
        if (HAVE_TABLE && argc) s += pick(table, i) + pick(table, s) + pick(table, s + i) + weight(argc);
        if (!HAVE_TABLE) continue;
        s += table[0] * argc + pick(table, i);
    }
    printf("%d\n", s);
    return 0;
}
