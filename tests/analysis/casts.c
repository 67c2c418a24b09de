/* A pointer to a member reaches the rest of its struct by a cast or by arithmetic on bytes.

   options:
   aliases by_first_member: *base=*extra
   aliases by_offset: *link=*value
   aliases by_clearing: *first=*second
   aliases in_union: *a=*b
   aliases staying:
   calls via_container: run?
   calls via_bytes: ??
*/
#include <stddef.h>
#include <string.h>

struct base { int kind; };
struct derived { struct base base; int extra; void (*action)(void); };
struct node { int value; int link; void (*action)(void); };
struct pair { int first, second; };

static void run(void) {}

static void by_first_member(struct base *base, int *extra) { ((struct derived *)base)->extra = *extra; }
static void by_offset(int *link, int *value) { ((struct node *)((char *)link - offsetof(struct node, link)))->value = *value; }
static void by_clearing(int *first, int *second) { memset(first, *second, sizeof(struct pair)); }
static void in_union(int *a, float *b) { *b = (float)*a; }
static void staying(struct base *base, int *extra) { base->kind = *extra; }
static void via_container(struct base *base) { ((struct derived *)base)->action(); }
static void via_bytes(int *link) { ((struct node *)((char *)link - offsetof(struct node, link)))->action(); }

int main(void)
{
    struct derived d = { { 0 }, 0, run };
    struct node n = { 0, 0, run };
    struct pair p = { 0, 0 };
    union { int a; float b; } u = { 0 };

    by_first_member(&d.base, &d.extra), by_offset(&n.link, &n.value), by_clearing(&p.first, &p.second);
    in_union(&u.a, &u.b), staying(&d.base, &d.extra), via_container(&d.base), via_bytes(&n.link);
    return 0;
}
