/* Loads, addresses and calls, through copies and past stores and calls that cannot change them. */
#include <stdio.h>
#include <string.h>

struct node {
    struct node *next;
    long weight;
    int counts[4];
};

static int visits;

static void visit(void)
{
    visits++;
}

static long far_weight(const struct node *list)
{
    const struct node *same = list;
    long total = list->next->next->weight;

    visit();
    if (visits > 0)
        total += 2 * same->next->next->weight;
    return total;
}

static void tally(struct node *nodes, int i, int n)
{
    nodes[i].weight = n;
    nodes[i].counts[0] = n + 1;
    nodes[i].counts[1] = n + 2;
}

static int held(int a, int b)
{
    int product = a * b;

    if (a > b)
        return product;
    return b * a + 1;
}

static size_t padded(const char *text)
{
    if (strlen(text) > 8)
        return strlen(text);
    return 8;
}

static int in_a_test(const int *values, int i, int step)
{
    int total = 0;

    while (i < 6 && values[i * step % 6] > 0) {
        total += values[i * step % 6];
        i++;
    }
    return total;
}

int main(void)
{
    static struct node nodes[3];
    static const int values[] = { 1, 2, 3, 4, 0, 6 };

    nodes[0].next = &nodes[1];
    nodes[1].next = &nodes[2];
    tally(nodes, 2, 5);
    printf("%ld\n", far_weight(nodes));
    printf("%d %d %d\n", held(2, 3), (int)padded("long enough"), in_a_test(values, 0, 1));
    return 0;
}
