/* A use shows nothing once the object has been freed, so nothing is loaded early from it.
   Options: --cc tcc
   Build: gcc -fsanitize=address,undefined
   Prints: 1 1 */
#include <stdio.h>
#include <stdlib.h>
static int out[50];
static void drop(int *p) { free(p); }
static int run(int argc, void (*release)(int *))
{
    int i, *p = malloc(sizeof *p), *q = p, live = argc > 3, s;
    if (!p) return 0;
    *p = argc; s = *p;
    if (!live) { if (release) release(q); else free(q); }
    for (i = 0; i < 50; i++) { if (live) s += (*p ^ argc) & 7; out[i] = s; }
    return out[49];
}
int main(int argc, char **argv) { printf("%d %d\n", run(argc, 0), run(argc, drop)); return 0; }
