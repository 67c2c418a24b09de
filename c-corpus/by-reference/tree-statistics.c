/* Walks a binary search tree of orders, gathering figures in accumulators that the recursion hands down. */
#include <stdio.h>

#ifndef ROUNDS
#define ROUNDS 80
#endif

#define ORDERS 200

struct node {
    int price;
    int quantity;
    struct node *left, *right;
};

static struct node pool[ORDERS];

/* Orders at one price share a node. */
static void insert(struct node **link, int price, int quantity, int *used)
{
    while (*link != NULL && (*link)->price != price)
        link = price < (*link)->price ? &(*link)->left : &(*link)->right;
    if (*link == NULL) {
        *link = &pool[(*used)++];
        (*link)->price = price;
    }
    (*link)->quantity += quantity;
}

static void measure(const struct node *n, int depth, int *leaves, int *height, long *path_length)
{
    if (n == NULL)
        return;
    *path_length += depth;
    if (depth > *height)
        *height = depth;
    if (n->left == NULL && n->right == NULL)
        ++*leaves;
    measure(n->left, depth + 1, leaves, height, path_length);
    measure(n->right, depth + 1, leaves, height, path_length);
}

/* Add up the orders priced from low to high. */
static void total_between(const struct node *n, int low, int high, int *count, long *quantity)
{
    if (n == NULL)
        return;
    if (n->price > low)
        total_between(n->left, low, high, count, quantity);
    if (n->price >= low && n->price <= high) {
        ++*count;
        *quantity += n->quantity;
    }
    if (n->price < high)
        total_between(n->right, low, high, count, quantity);
}

/* Buy from the cheapest order up. Returns 1 once nothing more is wanted; *price is then the dearest paid. */
static int fill_order(const struct node *n, int *wanted, int *price)
{
    if (n == NULL)
        return 0;
    if (fill_order(n->left, wanted, price))
        return 1;
    *price = n->price;
    *wanted -= n->quantity;
    return *wanted <= 0 || fill_order(n->right, wanted, price);
}

/* Count the nodes whose subtrees differ in height by more than one. */
static void check_balance(const struct node *n, int *height, int *lopsided)
{
    int left, right;

    if (n == NULL) {
        *height = 0;
        return;
    }
    check_balance(n->left, &left, lopsided);
    check_balance(n->right, &right, lopsided);
    if (left > right + 1 || right > left + 1)
        ++*lopsided;
    *height = 1 + (left > right ? left : right);
}

int main(void)
{
    struct node *root = NULL;
    unsigned seed = 7;
    int i, used = 0, leaves = 0, height = 0, lopsided = 0, count, wanted, price;
    long round, path_length = 0, quantity = 0, matched = 0, prices = 0;

    for (i = 0; i < ORDERS; i++) {
        seed = (seed * 25173u + 13849u) & 0xffffu;
        insert(&root, (int)(seed >> 6), 1 + i % 9, &used);
    }
    for (round = 0; round < ROUNDS; round++) {
        i = (int)(round % 64);
        leaves = height = lopsided = count = 0;
        path_length = 0;
        measure(root, 1, &leaves, &height, &path_length);
        check_balance(root, &height, &lopsided);
        total_between(root, i * 4, 1000 - i * 3, &count, &quantity);
        matched += count;
        wanted = 400 + i * 10;
        if (fill_order(root, &wanted, &price))
            prices += price;
    }
    printf("%d nodes, %d leaves, height %d, path length %ld, %d lopsided\n", used, leaves, height, path_length,
           lopsided);
    printf("%ld orders matched, quantity %ld, prices %ld\n", matched, quantity, prices);
    return 0;
}
