/* Evaluating a compound literal again writes the same object again.
   Options: --cc gcc
   Build: gcc
   Prints: 0 0
   Prints: 10 11
   Prints: 11 12 */
#include <stdio.h>
struct s { int i; };
int main(void)
{
    struct s first = {0}, *p = &first, *q; int j = 0, before, after;
again:
    q = p;
    before = q->i;
    p = &(struct s){ j + 10 };
    after = q->i;
    printf("%d %d\n", before, after);
    if (++j < 3) goto again;
    return 0;
}
