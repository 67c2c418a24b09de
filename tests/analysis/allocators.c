/* Each call of a wrapper of `malloc` makes an object of its own, unless the wrapper keeps the pointer.

   options:
   aliases fresh:
   aliases grown: *a=*b
   aliases cached: *a=*b
   calls dispatch: checked first?
*/
#include <stdlib.h>
#include <string.h>

struct ops { int (*first)(void), (*second)(void); };

static void *checked(size_t size) { void *p = malloc(size); if (!p) abort(); memset(p, 0, size); return p; }
static void *resized(void *p, size_t size) { if ((p = realloc(p, size)) == NULL) abort(); return p; }
static void *once(size_t size) { static void *kept; void *p = kept ? kept : malloc(size); return kept = p; }

static void fresh(int *a, int *b) { *a = *b; }
static void grown(int *a, int *b) { *a = *b; }
static void cached(int *a, int *b) { *a = *b; }
static int first(void) { return 1; }
static int second(void) { return 2; }

static int dispatch(void)
{
    struct ops *ops = checked(sizeof *ops);

    ops->first = first;
    ops->second = second;
    return ops->first();
}

int main(void)
{
    int *a = checked(4), *b = checked(4), *c = checked(4);

    fresh(a, b), grown(c, resized(c, 4)), cached(once(4), once(4));
    return dispatch();
}
