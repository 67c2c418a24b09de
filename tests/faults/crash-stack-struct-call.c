/* A call that passes or returns a large struct is not inlined into a recursion.
   Options: --cc gcc
   Build: gcc */
#include <stdio.h>
#include <string.h>
static int fmt(int k) { char b[200]; memset(b, k, sizeof b); return b[k & 127] & 1; }
struct big { char c[200]; };
static int byval(struct big b) { b.c[0]++; return b.c[0] & 1; }
static struct big mk(int k) { static struct big z; z.c[1] = k; return z; }
static struct big g;
static int mid(int k) { return fmt(k) + 1; }
static int leaf(int k) { return byval(g) + mk(k).c[0]; }
static int down(int n) { if (!n) return 0; int a = mid(n); a += leaf(n); a += down(n - 1); return a & 1023; }
int main(void) { printf("%d\n", down(90000)); return 0; }
