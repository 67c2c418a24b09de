/* Needs: c11 int32 float long-long stdbool.h stdint.h */
/* C99 and C11: _Generic, anonymous members, flexible arrays, alignment, _Bool, inline, restrict, wide text. */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define TYPE_OF(x)                                                                                  \
    _Generic((x), _Bool: "bool", char: "char", signed char: "schar", short: "short", int: "int",    \
             unsigned: "unsigned", long: "long", unsigned long: "ulong", long long: "llong",        \
             float: "float", double: "double", char *: "string", const char *: "const string",      \
             int (*)(int): "function", default: "other")
#define HALF(x) _Generic(x, double: half_double, default: half_int)(x)

struct shape {
    int kind;
    union {
        struct { int width, height; };
        int radius;
    };
};
struct packet { uint8_t count; int16_t items[]; };
_Static_assert(offsetof(struct shape, width) == offsetof(struct shape, radius), "they overlap");

static inline int half_int(int n) { return n / 2; }
static double half_double(double x) { return x / 2; }
static _Thread_local int per_thread = 3;

static _Noreturn void finish(int *code)
{
    printf("%s %d\n", __func__, *code);
    exit(*code);
}

static void add_into(int *restrict to, const int *restrict from, size_t count)
{
    for (size_t i = 0; i < count; ++i)
        to[i] += from[i]; // no overlap
}

static void selections(void)
{
    const short s = 1;
    char text[2] = "a";
    int untouched = 0, a = 1, b = 2;

    printf("%s %s %s %s %s\n", TYPE_OF(s), TYPE_OF(+s), TYPE_OF('a'), TYPE_OF(text[0]), TYPE_OF(text));
    printf("%s %s %s %s\n", TYPE_OF(1u + s), TYPE_OF(1L << 2u), TYPE_OF(1 << 2L), TYPE_OF(1LL + 1u));
    printf("%s %s %s %s\n", TYPE_OF(1.0f * 2), TYPE_OF(a ? 1 : 2.0), TYPE_OF(0x80000000), TYPE_OF(a < 2.0));
    printf("%s %s %s\n", TYPE_OF(half_int), TYPE_OF(a ? text : (const char *)text), TYPE_OF(untouched++));
    _Generic(1.0, double: b, default: a) = 9;
    printf("%d %.1f %d %d %d\n", HALF(7), HALF(7.0), untouched, a, b);
}

int main(void)
{
    selections();

    struct shape s = { .kind = 1, .width = 6, .height = 7 }, t = { 2, { .radius = 4 } };
    printf("%d %d\n", s.width * s.height, (&t)->radius);

    struct packet *p = malloc(sizeof *p + 3 * sizeof p->items[0]);
    if (!p)
        return 1;
    for (p->count = 0; p->count < 3; p->count++)
        p->items[p->count] = (int16_t)(INT16_MAX - p->count);
    printf("%d %d\n", p->items[2], (int)offsetof(struct packet, items));

    bool truth = 256, half = 0.5, pointer = p;
    truth += 2;
    half--;
    printf("%d %d %d %d\n", truth, half, pointer, (bool)(UINT64_C(1) << 40));
    free(p);

    _Alignas(16) char aligned[3] = { 0 };
    _Static_assert(_Alignof(char) == 1, "by definition");
    printf("%d %d\n", (int)((uintptr_t)aligned % 16), (int)_Alignof(int16_t));
    printf("%d %d %d %d\n", (int)L"wide"[1], (int)u'\u00e9', (int)(sizeof U"ab" / 4), (int)sizeof u8"\u20ac");

    int to<:2:> = <% 1, 2 %>, code = 0;
    add_into(to, (int[]){ 10, per_thread++ }, 2);
    printf("%d %d %d\n", to[0], to[1], per_thread);
    finish(&code);
}
