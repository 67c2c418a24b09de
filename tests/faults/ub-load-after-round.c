/* An object ends with each round of the loop that declares it, and a compound literal with its block.
   Options: --cc tcc
   Build: gcc -fsanitize=address,undefined
   Prints: 3 1 */
#include <stdio.h>
static int out[50];
static int rounds(int argc)
{
    int first = 1, *p = &first, live = 1, s = *p, i, k;
    for (k = 0; k < 2; k++) {
        for (i = 0; i < 50; i++) { if (live > argc) s += (*p ^ argc) & 7; out[i] = s; }
        int own = argc;
        p = &own; s += *p;
    }
    return s;
}
static int literal(int argc)
{
    int i, *p, live = argc > 3, s = 0;
    { p = (int[]){ argc, 2 }; s += *p; }
    for (i = 0; i < 50; i++) { if (live) s += (*p ^ argc) & 7; out[i] = s; }
    return out[49];
}
int main(int argc, char **argv) { printf("%d %d\n", rounds(argc), literal(argc)); return 0; }
