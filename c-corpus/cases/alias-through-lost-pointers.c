/* Needs: c99 stdint.h */
/* Each variable is set, changed by a route that does not name it, and read again. */
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct holder { int tag; int *pointer; };
struct outer { struct holder inner; int count; long link; };
struct span { int *start; int length; };
struct text { int length; char flags; char bytes[]; };

static int *kept;
static uintptr_t hidden;
static unsigned char raw[sizeof(int *)];

static void by_number(void) { *(int *)(hidden ^ 0x55) += 1; }
static void by_kept(void) { *kept += 1; }
static void by_value(struct span span) { span.start[span.length - 1] += 1; }
static void by_double_pointer(int **pointer) { **pointer += 1; }
static void by_first_member(struct holder *inner) { ((struct outer *)inner)->count += 1; }
static void by_offset(long *link) { ((struct outer *)((char *)link - offsetof(struct outer, link)))->count += 1; }
static void by_either(int which, int *left, int *right) { *(which ? left : right) += 1; }
static void before_bytes(char *bytes) { bytes[-1] += 1; }
static void clear_from(int *first, size_t size) { memset(first, 0, size); }
static int *same(int *pointer) { return pointer; }
static void give(int **to, int *pointer) { *to = pointer; }
static struct holder wrapped(int *pointer) { struct holder made; made.tag = 0; made.pointer = pointer; return made; }

static void copy_bytes(void *to, const void *from, size_t size)
{
    unsigned char *d = to;
    const unsigned char *s = from;

    while (size--)
        *d++ = *s++;
}

static void by_bytes(void)
{
    int *pointer;

    memcpy(&pointer, raw, sizeof pointer);
    *pointer += 1;
}

static void by_variadic(int count, ...)
{
    va_list rest;

    va_start(rest, count);
    while (count--)
        *va_arg(rest, int *) += 1;
    va_end(rest);
}

static int counting_order(const void *left, const void *right)
{
    const struct holder *a = left, *b = right;

    *a->pointer = *b->pointer = 2;
    return a->tag - b->tag;
}

static void numbers_and_bytes(void)
{
    int a, b, c, d, e, *from = &b, *to;
    union { int *pointer; uintptr_t number; } both;
    char printed[40];
    void *scanned;

    hidden = (uintptr_t)&a ^ 0x55;
    a = 1; by_number(); printf("%d ", a);
    memcpy(raw, &from, sizeof from);
    b = 1; by_bytes(); printf("%d ", b);
    from = &c;
    copy_bytes(&to, &from, sizeof to);
    c = 1; *to += 1; printf("%d ", c);
    both.pointer = &d;
    d = 1; *(int *)both.number += 1; printf("%d ", d);
    sprintf(printed, "%p", (void *)&e);
    if (sscanf(printed, "%p", &scanned) != 1)
        exit(1);
    e = 1; *(int *)scanned += 1; printf("%d\n", e);
}

static void through_calls(int which)
{
    int a, b, c, d, e, f, g, h, i, other = 0, *pointer = &c;
    struct span span;

    kept = &a;
    a = 1; by_kept(); printf("%d ", a);
    span.start = &b, span.length = 1;
    b = 1; by_value(span); printf("%d ", b);
    c = 1; by_double_pointer(&pointer); printf("%d ", c);
    d = 1; by_variadic(2, &other, &d); printf("%d ", d);
    pointer = same(&e);
    e = 1; *pointer += 1; printf("%d ", e);
    give(&pointer, &f);
    f = 1; *pointer += 1; printf("%d ", f);
    pointer = wrapped(&g).pointer;
    g = 1; *pointer += 1; printf("%d ", g);
    h = 1; by_either(which, &h, &other); printf("%d ", h);
    i = 1; sscanf("ab", "%*s%n", &i); printf("%d\n", i);
}

static void inside_structs(void)
{
    struct outer whole;
    struct { int first, second; } pair;
    struct text *text = malloc(sizeof *text + 4);

    whole.count = 1; by_first_member(&whole.inner); printf("%d ", whole.count);
    whole.count = 1; by_offset(&whole.link); printf("%d ", whole.count);
    pair.second = 1; clear_from(&pair.first, sizeof pair); printf("%d ", pair.second);
    text->flags = 1; before_bytes((char *)text + offsetof(struct text, bytes)); printf("%d\n", text->flags);
    free(text);
}

static void through_the_library(void)
{
    int a, b, **table = malloc(sizeof *table);
    struct holder items[2];
    char word[4], digits[4], line[8], *found;

    items[0] = wrapped(&a), items[1] = wrapped(&a);
    a = 1; qsort(items, 2, sizeof *items, counting_order); printf("%d ", a);
    table[0] = &b;
    table = realloc(table, 4096);
    b = 1; *table[0] += 1; printf("%d ", b);
    free(table);
    found = strchr(strcpy(word, "abc"), 'b');
    word[1] = 'x'; *found = 'y'; printf("%c ", word[1]);
    strcpy(digits, "12z");
    if (strtol(digits, &found, 10) != 12)
        exit(1);
    digits[2] = 'x'; *found = 'y'; printf("%c ", digits[2]);
    strtok(strcpy(line, "a b c"), " ");
    line[3] = ' '; strtok(NULL, " "); printf("%d\n", line[3]);
}

static int outer_activation(int depth, int *above)
{
    int own = 1;

    *above += 1;
    if (depth > 0) {
        int *mixed = depth == 1 ? &own : above;

        own = 1;
        outer_activation(depth - 1, mixed);
    }
    return own;
}

int main(int argc, char **argv)
{
    int top = 0;

    numbers_and_bytes();
    through_calls(argc);
    inside_structs();
    through_the_library();
    printf("%d ", outer_activation(1, &top));
    printf("%d ", outer_activation(2, &top));
    printf("%d\n", top);
    return argv == NULL;
}
