/* A macro, or a nested struct, may bring members that this configuration lacks.
   Options: --cc "gcc -O2"
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
#include <string.h>
#include "config-header.h"
#ifdef ALT
#define DEBUG_ONLY(x) x
#else
#define DEBUG_ONLY(x)
#endif
struct own { int sum, count; DEBUG_ONLY(int tag;) };
static void reset(struct acc *a, int n)
{
    a->sum = n; a->count = 0;
    if (n > 0) { reset(a, n - 1); a->count++; reset(a, n - 1); }
}
static void reset_own(struct own *a, int n)
{
    a->sum = n; a->count = 0;
    if (n > 0) { reset_own(a, n - 1); a->count++; reset_own(a, n - 1); }
}
static int last(const void *object, size_t size)
{
    int value;
    memcpy(&value, (const char *)object + size - sizeof value, sizeof value);
    return value;
}
static struct acc make(void) { struct acc a; memset(&a, 1, sizeof a); return a; }
static struct own make_own(void) { struct own a; memset(&a, 2, sizeof a); return a; }
static void show(struct acc a, struct own b) { printf("%x %x\n", last(&a, sizeof a), last(&b, sizeof b)); }
int main(void)
{
    struct acc a = make();
    struct own b = make_own();
    int i;
    for (i = 0; i < 3; i++) { reset(&a, i); reset_own(&b, i); }
    show(a, b);
    return 0;
}
