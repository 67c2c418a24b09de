/* Two searches by backtracking: the queens puzzle, and the best load for a knapsack. */
#include <stdio.h>

#ifndef ROUNDS
#define ROUNDS 15
#endif

#define QUEENS 7
#define ITEMS 14

static unsigned char column_taken[QUEENS];
static unsigned char rising_taken[2 * QUEENS - 1], falling_taken[2 * QUEENS - 1];

static void mark(int row, int column, unsigned char taken)
{
    column_taken[column] = taken;
    rising_taken[row + column] = taken;
    falling_taken[row - column + QUEENS - 1] = taken;
}

static void place_queens(int row, int *solutions, long *tries)
{
    int column;

    if (row == QUEENS) {
        ++*solutions;
        return;
    }
    for (column = 0; column < QUEENS; column++) {
        ++*tries;
        if (column_taken[column] || rising_taken[row + column] || falling_taken[row - column + QUEENS - 1])
            continue;
        mark(row, column, 1);
        place_queens(row + 1, solutions, tries);
        mark(row, column, 0);
    }
}

static const int weights[ITEMS] = { 23, 31, 29, 44, 53, 38, 63, 85, 89, 82, 12, 17, 41, 9 };
static const int values[ITEMS] = { 92, 57, 49, 68, 60, 43, 67, 84, 87, 72, 20, 31, 55, 11 };

struct load {
    int weight;
    int value;
    unsigned items; /* one bit for each */
};

static void put_in(struct load *load, int item)
{
    load->weight += weights[item];
    load->value += values[item];
    load->items |= 1u << item;
}

static void take_out(struct load *load, int item)
{
    load->weight -= weights[item];
    load->value -= values[item];
    load->items &= ~(1u << item);
}

/* Decide on this item and all later ones, which together are worth `rest`. */
static void choose(int item, int rest, int limit, struct load *load, int *best, unsigned *best_items, long *tries)
{
    ++*tries;
    if (load->value > *best) {
        *best = load->value;
        *best_items = load->items;
    }
    if (item == ITEMS || load->value + rest <= *best)
        return;
    rest -= values[item];
    if (load->weight + weights[item] <= limit) {
        put_in(load, item);
        choose(item + 1, rest, limit, load, best, best_items, tries);
        take_out(load, item);
    }
    choose(item + 1, rest, limit, load, best, best_items, tries);
}

static int best_load(int limit, unsigned *items, long *tries)
{
    struct load load = { 0, 0, 0 };
    int item, all = 0, best = 0;

    for (item = 0; item < ITEMS; item++)
        all += values[item];
    *items = 0;
    choose(0, all, limit, &load, &best, items, tries);
    return best;
}

int main(void)
{
    long round, queen_tries = 0, load_tries = 0, worth = 0;
    int solutions = 0;
    unsigned items = 0;

    for (round = 0; round < ROUNDS; round++) {
        solutions = 0;
        place_queens(0, &solutions, &queen_tries);
        worth += best_load(200 + (int)(round % 8) * 10, &items, &load_tries);
    }
    printf("%d solutions for %d queens, %ld tries\n", solutions, QUEENS, queen_tries);
    printf("loads worth %ld, the last of items %04x, %ld tries\n", worth, items, load_tries);
    return 0;
}
