/* A pointer may point into a block that has ended, so nothing is loaded early through it.
   Options: --cc gcc
   Build: gcc -fsanitize=address,undefined
   Prints: 2 */
#include <stdio.h>
static int out[50];
int main(int argc, char **argv)
{
    int i, *p, live = 1, s = 0;
    { int tmp[2] = { argc, 2 }; p = tmp + argc; s += *p; live = argc > 3; }
    for (i = 0; i < 50; i++) { if (live) s += (*p ^ argc) & 7; out[i] = s; }
    printf("%d\n", out[49]);
    return 0;
}
