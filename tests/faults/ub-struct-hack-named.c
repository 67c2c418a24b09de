/* A subscript that runs past a one-element array stays behind its pointer.
   Options: --cc gcc --passes inline,copyprop,constprop
   Build: gcc -fsanitize=address,undefined
   Build: gcc -O2
   Prints: 836 */
#include <stdio.h>
struct list { unsigned n, item[1]; };
static union { struct list list; unsigned room[9]; } store;
static void push(struct list *p, unsigned x) { p->item[p->n++] = x; }
int main(void)
{
    struct list *p = &store.list;
    unsigned i, sum = 0;
    for (i = 1; i <= 8; i++)
        push(&store.list, i + 100);
    for (i = 0; i < 8; i++)
        sum += p->item[i];
    printf("%u\n", sum);
    return 0;
}
