/* A va_list may be an array, so it can be neither copied by assignment nor replaced by a pointer to it. */
#include <stdarg.h>
#include <stdio.h>

struct reader { va_list list; int count; };

static int sum_behind(va_list *list)
{
    int i, total = 0;

    for (i = 0; i < 3; i++)
        total += va_arg(*list, int);
    total += va_arg(*list, int);
    return total * va_arg(*list, int);
}

static int sum_member(struct reader *readers, int which)
{
    int i, total = 0;

    for (i = 0; i < readers[which].count; i++)
        total += va_arg(readers[which].list, int);
    return total;
}

static int first_of(va_list list) { return va_arg(list, int); }

static int hand_on(va_list list) { return first_of(list) + 1; }

static int all_ways(int count, ...)
{
    struct reader readers[2];
    va_list list;
    int round, total = 0;

    for (round = 0; round < 4; round++) {
        va_start(list, count);
        total += sum_behind(&list);
        va_end(list);
        va_start(list, count);
        total += hand_on(list);
        va_end(list);
        readers[round & 1].count = count;
        va_start(readers[round & 1].list, count);
        total += sum_member(readers, round & 1);
        va_end(readers[round & 1].list);
    }
    return total;
}

int main(void)
{
    printf("%d\n", all_ways(5, 1, 2, 3, 4, 4));
    return 0;
}
