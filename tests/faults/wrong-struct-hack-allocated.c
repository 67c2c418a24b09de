/* A struct that ends in one with a one-element array is not copied either. What lies before the array is still
   known to be apart from it.
   Options: --cc gcc
   Build: gcc
   Prints: 45
   Lacks: i < p->v.n */
#include <stdio.h>
#include <stdlib.h>
struct vec { int n; int item[1]; };
struct named { int id; union { int unused; } pad; struct vec v; };
void fill(struct named *p) { int i; for (i = 0; i < p->v.n; i++) p->v.item[i] = i; }
static int at(const struct named *p, int i) { return i < 0 ? at(p, -i) : p->v.item[i] + p->id; }
int main(void)
{
    struct named *p = calloc(1, sizeof *p + 9 * sizeof(int));
    int i, sum = 0;
    p->v.n = 10;
    fill(p);
    for (i = 0; i < 10; i++) sum += at(p, i);
    printf("%d\n", sum);
    free(p);
    return 0;
}
