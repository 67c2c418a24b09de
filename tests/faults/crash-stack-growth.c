/* Inlining adds no array to the frame of a recursive function.
   Options: --cc gcc
   Build: gcc
   Prints: 718720 */
#include <stdio.h>
#include <stdlib.h>
struct n { struct n *next; int v; };
static int weight(int v) { int d[12], i, s = 0; for (i = 0; i < 12; i++) d[i] = v >> i; for (i = 0; i < 12; i++) s += d[i] & 1; return s; }
static long walk(struct n *p) { long r; if (!p) return 0; r = walk(p->next); return r + weight(p->v); }
int main(void) { struct n *h = 0; int i; for (i = 0; i < 120000; i++) { struct n *p = malloc(sizeof *p); p->next = h; p->v = i; h = p; } printf("%ld\n", walk(h)); return 0; }
