/* Inlining adds no array to a function that is entered again through another, by way of a pointer.
   Options: --cc gcc
   Build: gcc
   Has: weight(n) */
#include <stdio.h>
static long (*next)(int);
static int weight(int v) { int d[40]; d[v % 40] = v; d[0] = v & 1; return d[v % 40] & 1; }
static long down(int n) { long r; if (!n) return 0; r = next(n - 1); return r + weight(n); }
static long across(int n) { return down(n) + 1; }
int main(void) { next = across; printf("%ld\n", down(60000)); return 0; }
