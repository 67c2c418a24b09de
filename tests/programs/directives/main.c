/* Directives inside declarations must neither vanish with them nor be repeated in their copies. */
#include <stdio.h>

#define STEP 3

int elsewhere(void);
int traced(int n);

static int unused(void)
{
#define FROM_UNUSED 7
    return 1;
}

int redefines(int *p)
{
    *p += STEP;
#undef STEP
#define STEP 6
    *p += STEP;
    return *p;
}

static int in_prototype(int *p
#define FROM_PROTOTYPE 11
);

static int in_prototype(int *p) { return ++*p; }

#ifndef OLD
static int two_heads(int *p)
#else
static int two_heads(p) int *p;
#endif
{ return ++*p; }

#ifndef OLD
int two_external_heads(int *p)
#else
int two_external_heads(p) int *p;
#endif
{ return ++*p; }

#ifndef WIDE
static int two_starts(int *p,
#else
static int two_starts(long *p,
#endif
    int n);

static int two_starts(int *p, int n) { return *p += n; }

static int two_ends(int *p)
{
    ++*p;
#ifndef OLD
    return *p;
}
#else
    return 0;
}
#endif

int main(void)
{
    int x = 1, sum = 0, i;

    for (i = 0; i < 3; i++) {
        sum += redefines(&x);
        sum += in_prototype(&x);
        sum += two_heads(&x);
        sum += two_external_heads(&x);
        sum += two_starts(&x, i);
        sum += two_ends(&x);
    }
    printf("%d\n", traced(x));
    printf("%d %d %d %d\n", x, sum, FROM_UNUSED + FROM_PROTOTYPE + STEP, elsewhere());
    return 0;
}
