/* No large struct comes to travel by value in a recursion.
   Options: --cc gcc --passes promote --promote value
   Build: gcc */
#include <stdio.h>
struct st { long a[10]; };
static struct st g[2];
static long look(struct st *s, int k) { struct st c = *s; s->a[k & 7]++; return c.a[1]; }
static void down(int n, struct st *s) { if (!n) return; s->a[n & 7] += n; down(n - 1, s); s->a[0]++; }
static int outer(int n) { if (!n) return 0; int a = look(&g[n & 1], n) & 1; return (outer(n - 1) + a) & 255; }
int main(void) { struct st s = {{0}}; down(150000, &s); printf("%ld %d\n", s.a[0], outer(120000)); return 0; }
