/* A copy stays where its source would draw a warning: of two enums, or of a `restrict` argument passed twice.
   Options: --cc gcc --assume fixed-config --passes copyprop
   Lacks: plain
   Build: gcc
   Prints: 0 1 1 1 2 */
#include <stdio.h>
#include <string.h>
enum shape { ROUND, SQUARE };
typedef enum { RED, GREEN } colour;
int paint(colour c) { return c; }
int compared(enum shape s, colour c) { unsigned raw = s; return raw == c; }
int with_name(enum shape s) { unsigned raw = s; return raw == GREEN; }
int passed(enum shape s) { unsigned raw = s; return paint(raw); }
colour returned(enum shape s) { unsigned raw = s; return raw; }
int added(enum shape s) { unsigned plain = s; return plain + 1; }
void copied(char *to, size_t n) { char *from = to; if (n) memcpy(to, from, n); }
int main(void)
{
    copied(0, 0);
    printf("%d %d %d %d %d\n", compared(SQUARE, RED), with_name(SQUARE), passed(SQUARE), returned(SQUARE), added(SQUARE));
    return 0;
}
