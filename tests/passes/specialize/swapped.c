/* Parameters that change places, or give way to a global, need a copy for each arrangement. */
#include <stdio.h>

struct peg {
    int height;
    int moves;
};

static struct peg left = { 5, 0 }, middle, right;
static int first, others;

static void hanoi(int n, struct peg *from, struct peg *to, struct peg *via)
{
    if (n == 0)
        return;
    hanoi(n - 1, from, via, to);
    from->height--;
    (*to).height++;
    to->moves++;
    hanoi(n - 1, via, to, from);
}

void count_down(int n, int *count)
{
    ++*count;
    if (n > 0)
        count_down(n - 1, &others);
}

int main(void)
{
    hanoi(5, &left, &right, &middle);
    count_down(7, &first);
    printf("%d %d %d, %d moves, %d and %d\n", left.height, middle.height, right.height, right.moves, first, others);
    return 0;
}
