/* Subscripts of a one-element or empty array reach the members behind it: in an outer struct, the next element of an
   array, or a local.
   Options: --cc gcc
   Build: gcc
   Build: tcc
   Prints: 7 8 9 6 5 11 4 */
#include <stdio.h>
struct vec { int n; int item[1]; };
struct roomy { struct vec v; int second, third; };
struct marked { int n; int start[0]; int a, b; };
struct either { union { struct vec v; char tag; } u; int second; };
struct names { int n; int *name[1]; };
static struct roomy roomy;
static struct vec several[3];
static struct either either;
static struct { struct names names; int *second; } table;
static void put(struct vec *v, int at, int value) { v->item[at] = value; }
static int direct(int at) { roomy.second = 1; roomy.v.item[at] = 7; return roomy.second; }
static int by_callee(struct roomy *r, int at) { r->third = 1; put(&r->v, at + 1, 8); return r->third; }
static int local(int at) { struct roomy r; r.second = 1; r.v.item[at] = 9; return r.second; }
static int next_element(int at) { several[1].n = 1; several[0].item[at] = 6; return several[1].n; }
static int marker(struct marked *m, int at) { m->b = 1; m->start[at] = 5; return m->b; }
static int in_union(int at) { either.second = 1; either.u.v.item[at] = 11; return either.second; }
static int pointer(int at)
{
    int old = 0, target = 1;
    table.second = &old;
    table.names.name[at] = &target;
    *table.second = 4;
    return target;
}
int main(int argc, char **argv)
{
    struct marked m;
    (void)argv;
    printf("%d ", direct(argc));
    printf("%d ", by_callee(&roomy, argc));
    printf("%d %d %d %d %d\n", local(argc), next_element(argc), marker(&m, argc), in_union(argc), pointer(argc));
    return 0;
}
