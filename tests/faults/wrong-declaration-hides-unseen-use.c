/* A declaration does not move above a cast or a `sizeof` that uses the outer meaning of a name which it declares.
   Options: --cc gcc --passes inline
   Build: gcc
   Prints: 1 41 2
   Has: low_byte(), inlined
   Has: room(), inlined
   Has: second(), inlined */
#include <stdio.h>
typedef unsigned char byte;
struct pair { int a, b; };
static char buffer[40];
static struct pair both = { 1, 2 };
static int low_byte(int v) { if (v < 0) return 0; return (byte)v; }
static int room(int v) { if (v < 0) return 0; return v + sizeof buffer; }
static int second(void *p) { if (!p) return 0; return ((struct pair *)p)->b; }
int by_typedef(int n)
{
    int low = low_byte(n);
    int byte = n - 257;
    return low + byte;
}
int by_size(int n)
{
    int size = room(n);
    int buffer = n - 1;
    return size + buffer;
}
int by_tag(void *p)
{
    int value = second(p);
    struct pair { int b, a; } own;
    own.b = 0;
    return value + own.b;
}
int main(int argc, char **argv)
{
    (void)argv;
    buffer[0] = 0;
    printf("%d %d %d\n", by_typedef(argc + 256), by_size(argc), by_tag(&both));
    return 0;
}
