/* A compound literal that a loop evaluates again changes what a pointer to it reads.
   Options: --cc tcc
   Build: gcc
   Prints: 3675 */
#include <stdio.h>
int main(int argc, char **argv)
{
    int j = 0, s = 0, *p = 0, *q;
again:
    q = &(int){ j };
    if (!p) p = q;
    for (int i = 0; i < 3 * argc; i++) s += *p * argc;
    if (++j < 50) goto again;
    printf("%d\n", s);
    return 0;
}
