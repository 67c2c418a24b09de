/* The `#if`s of a header count as those of the file do.
   Options: --cc gcc
   Build: gcc
   Build: gcc -DALT
   Lacks: += twice( */
#include <stdio.h>
#include "config-header.h"
int level;
static struct file files[2];
static number keep(number x) { return x; }
static count_t wrap(count_t n) { return n; }
static int twice(struct plain p) { return 2 * p.x + p.y; }
static void grow(struct file *f, int n) { int i; for (i = 0; i < n; i++) f->size += 1000000; }
static int traced(int n) { int i; level = 1; for (i = 0; i < n; i++) trace(); return level; }
int main(int argc, char **argv)
{
    int i, n = 0;
    double s = 0;
    struct plain p = { 1, 2 };
    (void)argv;
    for (i = 0; i < 5; i++) {
        double d = 0.1 * (i + argc);
        number r = d;
        s += r + keep(d);
        n += wrap(100 * i);
        n += twice(p);
        grow(files + i % 2, sizeof files[0].size > 4 ? 5000 : 50);
    }
    printf("%.12f %d %lld %d\n", s, n, (long long)files[0].size, traced(3));
    return 0;
}
