/* A compound literal lives as long in the result as in the original.
   Options: --cc gcc
   Build: gcc -fsanitize=address,undefined
   Prints: 55 */
#include <stdio.h>
struct pt { int x, y; };
static int inside(const struct pt *p) { if (p->x > 5) return 0; if (p->y > 50) return 0; return 1; }
int main(void)
{
    const struct pt *p; int i = 0, s = 0;
    while ((p = &(struct pt){ i, i * i }) && inside(p)) { s += p->y; i++; }
    printf("%d\n", s);
    return 0;
}
