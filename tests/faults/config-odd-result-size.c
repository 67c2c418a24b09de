/* For tcc, a struct is not returned if another configuration may give it a size that tcc overruns.
   Options: --cc tcc --passes promote --promote value
   Build: tcc
   Build: tcc -DALT
   Has: reset(&t, i) */
#include <stdio.h>
struct tally {
    unsigned sum, count;
#ifdef ALT
    unsigned tag;
#endif
};
static void show(struct tally t) { printf("%u %u\n", t.sum, t.count); }
static void reset(struct tally *t, unsigned n)
{
    t->sum = n;
    t->count = 0;
    if (n > 0) {
        reset(t, n - 1);
        t->count++;
    }
}
int main(void)
{
    struct tally t = { 0 };
    for (unsigned i = 0; i < 3; i++)
        reset(&t, i);
    show(t);
    return 0;
}
