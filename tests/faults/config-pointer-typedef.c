/* What a pointer typedef points at may have another type.
   Options: --cc gcc
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
#ifdef ALT
typedef unsigned short *text;
#else
typedef unsigned char *text;
#endif
static unsigned short units[8] = { 300, 400, 500, 600, 700, 800, 900, 1000 };
static int first(text t) { return *t; }
static void bump(text t, int n) { int i; for (i = 0; i < n; i++) *t += 100; }
static int sum(void *memory, int n)
{
    unsigned char *bytes = memory;
    text t = (text)bytes;
    int i, total = 0;
    for (i = 0; i < n; i++) total += t[i] * t[1] + bytes[i] + first((text)bytes);
    return total;
}
int main(int argc, char **argv)
{
    int i;
    (void)argv;
    for (i = 0; i < 3; i++) bump((text)units + i, 4 + argc);
    printf("%d %d\n", sum(units, 7 + argc), units[0]);
    return 0;
}
