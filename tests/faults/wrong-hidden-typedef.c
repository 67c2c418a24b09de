/* Code does not move to where a typedef that it names means another type.
   Options: --cc gcc
   Build: gcc
   Prints: 63 */
#include <stdio.h>
typedef unsigned long word;
static unsigned long digits(word v) { unsigned long n = 0; while (v) { v /= 10; n++; } return n; }
int main(void)
{
    typedef unsigned char word;
    word i; unsigned long s = 0;
    for (i = 0; i < 10; i++) s += digits(1000000ul * i);
    printf("%lu\n", s);
    return 0;
}
