/* A member whose type depends on the configuration is not held in a variable of one of its types.
   Options: --cc gcc
   Build: gcc
   Prints: 50000000
   Build: gcc -DALT
   Prints: 5000000000 */
#include <stdio.h>
struct file {
#ifdef ALT
    long long size;
#else
    int size;
#endif
    int blocks; };
static struct file fs[4];
static void grow(struct file *f, int n) { int i; for (i = 0; i < n; i++) f->size += 1000000; }
int main(int argc, char **argv) { int k; for (k = 0; k < 2; k++) grow(fs + k, sizeof fs[0].size > 4 ? 5000 : 50); printf("%lld\n", (long long)fs[0].size); return 0; }
