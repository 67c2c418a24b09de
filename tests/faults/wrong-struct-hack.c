/* A one-element array at a struct's end may reach past the struct.
   Options: --cc gcc
   Build: gcc
   Prints: 55 10 */
#include <stdio.h>
struct vec { int n; int item[1]; };
static union { struct vec v; int room[17]; } store;
static void push(struct vec *p, int x) { p->item[p->n++] = x; }
static int total(const struct vec *p) { int i, s = 0; for (i = 0; i < p->n; i++) s += p->item[i]; return s; }
int main(void)
{
    int i;
    for (i = 1; i <= 10; i++) push(&store.v, i);
    printf("%d %d\n", total(&store.v), store.room[10]);
    return 0;
}
