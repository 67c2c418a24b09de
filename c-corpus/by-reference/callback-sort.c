/* Sorts an index of parcels by different keys, with a quicksort that takes its comparison as a callback. */
#include <stdio.h>

#ifndef ROUNDS
#define ROUNDS 25
#endif

#define PARCELS 120
#define SHORT_RUN 6

typedef int (*comparison)(int a, int b);

static int weight[PARCELS], zone[PARCELS];
static int order[PARCELS];

static int lighter_first(int a, int b)
{
    return weight[a] - weight[b];
}

static int by_zone_then_heavier(int a, int b)
{
    return zone[a] != zone[b] ? zone[a] - zone[b] : weight[b] - weight[a];
}

static void swap(int *a, int *b)
{
    int kept = *a;

    *a = *b;
    *b = kept;
}

static void order_pair(int *a, int *b, comparison compare, long *comparisons)
{
    ++*comparisons;
    if (compare(*a, *b) > 0)
        swap(a, b);
}

/* Split around the median of three. The parts left to sort are low..*left_end and *right_start..high. */
static void partition(int *items, int low, int high, comparison compare, int *left_end, int *right_start,
                      long *comparisons)
{
    int first = items[low], pivot = items[(low + high) / 2], last = items[high];

    order_pair(&first, &pivot, compare, comparisons);
    order_pair(&pivot, &last, compare, comparisons);
    order_pair(&first, &pivot, compare, comparisons);
    while (low <= high) {
        for (; compare(items[low], pivot) < 0; low++)
            ++*comparisons;
        for (; compare(items[high], pivot) > 0; high--)
            ++*comparisons;
        *comparisons += 2;
        if (low <= high)
            swap(&items[low++], &items[high--]);
    }
    *left_end = high;
    *right_start = low;
}

static void insertion_sort(int *items, int low, int high, comparison compare, long *comparisons)
{
    int i, j, item;

    for (i = low + 1; i <= high; i++) {
        item = items[i];
        for (j = i; j > low; j--) {
            ++*comparisons;
            if (compare(items[j - 1], item) <= 0)
                break;
            items[j] = items[j - 1];
        }
        items[j] = item;
    }
}

static void quicksort(int *items, int low, int high, comparison compare, long *comparisons)
{
    int left_end, right_start;

    while (high - low >= SHORT_RUN) {
        partition(items, low, high, compare, &left_end, &right_start, comparisons);
        quicksort(items, low, left_end, compare, comparisons);
        low = right_start;
    }
    insertion_sort(items, low, high, compare, comparisons);
}

/* Fold the present order into a checksum, and count neighbours that are the wrong way round. */
static void audit(comparison compare, unsigned *check, int *faults)
{
    int i;

    for (i = 1; i < PARCELS; i++) {
        *check = (*check * 5 + (unsigned)order[i]) & 0xffffu;
        if (compare(order[i - 1], order[i]) > 0)
            ++*faults;
    }
}

int main(void)
{
    unsigned seed = 1, check = 0;
    long round, comparisons = 0;
    int i, faults = 0;

    for (round = 0; round < ROUNDS; round++) {
        for (i = 0; i < PARCELS; i++) {
            seed = (seed * 2053u + 13849u) & 0xffffu;
            weight[i] = (int)(seed >> 4);
            zone[i] = (int)(seed >> 7 & 7);
            order[i] = i;
        }
        quicksort(order, 0, PARCELS - 1, lighter_first, &comparisons);
        audit(lighter_first, &check, &faults);
        quicksort(order, 0, PARCELS - 1, by_zone_then_heavier, &comparisons);
        audit(by_zone_then_heavier, &check, &faults);
    }
    printf("%ld comparisons, %d faults, check %u\n", comparisons, faults, check);
    return faults != 0;
}
