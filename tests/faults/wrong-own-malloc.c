/* The program's own `malloc` stays external, since the library calls it.
   Options: --cc gcc --whole-program
   Build: gcc
   Prints: x 1 */
#include <stdio.h>
#include <string.h>
static char pool[1 << 16]; static size_t used; int allocs;
void *malloc(size_t n) { void *p = pool + used; used += (n + 31) & ~15ul; allocs++; return p; }
void free(void *p) { (void)p; }
int main(void) { char *p = strdup("x"); void *q = malloc(3); free(q); printf("%s %d\n", p, allocs >= 2); return 0; }
