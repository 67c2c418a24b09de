/* A struct keeps the members that it has only in another configuration.
   Options: --cc "gcc -O2"
   Build: gcc -O2
   Prints: 0 0
   Build: gcc -O2 -DALT
   Prints: tag 12345, 0 0 */
#include <stdio.h>
struct acc {
    int sum, count;
#ifdef ALT
    int tag;
#endif
};
static struct acc fresh(void)
{
    struct acc a = { 0, 0 };
#ifdef ALT
    a.tag = 12345;
#endif
    return a;
}
static void show(struct acc a)
{
#ifdef ALT
    printf("tag %d, ", a.tag);
#endif
    printf("%d %d\n", a.sum, a.count);
}
static void reset(struct acc *a, int n)
{
    a->sum = n; a->count = 0;
    if (n > 0) { reset(a, n - 1); a->count++; reset(a, n - 1); }
}
int main(void) { struct acc a = fresh(); int i; for (i = 0; i < 3; i++) reset(&a, i); show(a); return 0; }
