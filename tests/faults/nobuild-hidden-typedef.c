/* Code does not move to where a variable hides the typedef that it names.
   Options: --cc gcc
   Build: gcc
   Build: tcc
   Prints: 10 */
#include <stdio.h>
typedef struct node { struct node *next; int value; } node;
static node pool[4] = { { pool + 1, 1 }, { pool + 2, 2 }, { pool + 3, 3 }, { 0, 4 } };
static int length(node *p) { int n = 0; while (p) { n++; p = p->next; } return n; }
int main(void)
{
    int s = 0;
    node *node;
    for (node = pool; node; node = node->next) s += length(node);
    printf("%d\n", s);
    return 0;
}
