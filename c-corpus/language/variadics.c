/* Needs: c99 float long-long */
/* Variadic functions: default promotions, va_copy, lists handed on, structs and output pointers as arguments. */
#include <stdarg.h>
#include <stdio.h>

struct span { int from; long to; };

static long sum(int count, ...)
{
    va_list list;
    long total = 0;

    va_start(list, count);
    while (count--)
        total += va_arg(list, int);
    va_end(list);
    return total;
}

static void show_one(char kind, va_list *list)
{
    switch (kind) {
    case 'i': printf("%d ", va_arg(*list, int)); break;
    case 'u': printf("%lu ", va_arg(*list, unsigned long)); break;
    case 'q': printf("%lld ", va_arg(*list, long long)); break;
    case 'd': printf("%.3f ", va_arg(*list, double)); break;
    case 's': printf("%s ", va_arg(*list, char *)); break;
    case 'r': {
        struct span s = va_arg(*list, struct span);
        printf("%d..%ld ", s.from, s.to);
    }
    }
}

static void show_twice(const char *kinds, ...)
{
    va_list list, again;

    va_start(list, kinds);
    va_copy(again, list);
    for (const char *k = kinds; *k; k++)
        show_one(*k, &list);
    va_end(list);
    show_one(*kinds, &again);
    va_end(again);
    putchar('\n');
}

static int format_into(char *buffer, int *used, const char *format, va_list list)
{
    return *used += vsprintf(buffer + *used, format, list);
}

static int append(char *buffer, int *used, const char *format, ...)
{
    va_list list;
    int length;

    va_start(list, format);
    length = format_into(buffer, used, format, list);
    va_end(list);
    return length;
}

/* Writes through every pointer up to a null one, in two passes over the list. */
static void number_all(int first, ...)
{
    va_list list;
    int *p;

    for (int pass = 0; pass < 2; pass++) {
        va_start(list, first);
        while ((p = va_arg(list, int *)) != NULL)
            *p = *p * 2 + first + pass;
        va_end(list);
    }
}

int main(void)
{
    char small = 'A', buffer[64];
    short negative = -3;
    float single = 1.25f;
    int used = 0, a = 1, b = 2;
    long (*indirect)(int, ...) = sum;

    printf("%ld %ld %ld\n", sum(0), sum(3, small, negative, (_Bool)7), indirect(9, 1, 2, 3, 4, 5, 6, 7, 8, 9));
    show_twice("diuqsr", single, negative, 4000000000ul, -(1LL << 40), "text", (struct span){ 1, 99999L });
    append(buffer, &used, "%s=%d", "a", a);
    append(buffer, &used, ",%c%5.1f", small, 2.5);
    printf("%s %d\n", buffer, used);
    number_all(3, &a, &b, &a, (int *)0);
    printf("%d %d\n", a, b);
    return 0;
}
