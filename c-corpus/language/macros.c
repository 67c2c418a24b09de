/* Needs: c99 */
/* Macros that make the text differ from the tokens: every edit to this file has to see through them. */
#include <assert.h>
#include <stdio.h>

#define STRING(x) #x
#define EXPANDED(x) STRING(x)
#define GLUE(a, b) a##b
#define TWICE(x) ((x) + (x))
#define IGNORE(x) 0
#define BARE_SUM 1 + 2
#define NOTHING
#define BEGIN {
#define END }
#define UNLESS(c) if (!(c))
#define EACH(i, n) for (int i = 0; i < (n); i++)
#define SWAP(type, a, b) do { type kept = a; a = b; b = kept; } while (0)
#define TWO_STATEMENTS(p) ++*p; *p *= 2
#define RETURN_IF(c, v) if (c) return v
#define SHOW(...) show(#__VA_ARGS__, (__VA_ARGS__))
#define CURRENT (*cursor) /* names a parameter behind its back */
#define OUT(name) int *name
#define ADDRESS(v) &v
#define OPEN_CALL add_to(
#define CALL(f, arguments) f arguments
#define GETTER(field) static void GLUE(get_, field)(int *out) { *out = settings.field; }
#define FRUITS(X) X(apple, 3) X(pear, 5) X(plum, 8)
#define AS_ENUM(name, weight) name,
#define AS_CASE(name, weight) case name: *total += weight; return #name;
#define LIMIT 4
#define LONG_\
NAME 12

static struct { int width, height; } settings = { 80, 24 };
static int level = 1;
#define level (level + 10) /* mentions itself */
static int twice(int n) { return 2 * n; }
#define twice(n) twice((n) + 1)
/* Names that an optimizer might like for its own variables. */
#define add_to_total "taken"
#define add_to_promoted "taken too"

enum fruit { FRUITS(AS_ENUM) FRUIT_COUNT };
GETTER(width)
GETTER(height)

static void show(const char *text, int value) { printf("%s = %d\n", text, value); }
static void add_to(int *total, int amount) { *total += amount; }
static void advance(int *cursor) { CURRENT += LIMIT; }
static void named(int *value) { SHOW(*value + 1); }
static void declared(OUT(result)) BEGIN *result = BARE_SUM * 3; END

static int checked(int *p)
{
    assert(*p > 0);
    RETURN_IF(*p > 50, IGNORE(*p = undeclared));
    if (*p < LIMIT)
        TWO_STATEMENTS(p);
    return TWICE(*p) NOTHING;
}

static const char *weigh(enum fruit f, int *total)
{
    switch (f) {
        FRUITS(AS_CASE)
    default:
        return "?";
    }
}

static int configured(int *n)
{
#if defined(EXTRA) && EXTRA > 1
    *n += EXTRA;
#elif 0
    this is not C, and it is never read
#else
    *n -= 1;
#endif
#undef LIMIT
#define LIMIT 6
    return *n * LIMIT;
}

int main(void)
{
    int a = 1, b = 2, GLUE(to, tal) = 0, first = __COUNTER__;

    SWAP(int, a, b);
    add_to(ADDRESS(a), LONG_NAME);
    OPEN_CALL &a, LIMIT);
    CALL(add_to, (&b, level));
    add_to(&b /* a comment, (with a comma) */,
           twice(twice(1)) + (twice)(1));
    advance(&b);
    named(&b);
    SHOW(a, b);
    SHOW(checked(&a));
    declared(&a);
    SHOW(configured(&a));
    EACH(i, FRUIT_COUNT) UNLESS(i == pear) puts(weigh(i, &total));
    get_width(&a), get_height(&b);
    printf("%d %d %d %d\n", a, b, total, __COUNTER__ - first);
    puts(STRING(LIMIT) " " EXPANDED(LIMIT) " " STRING( "q\n"  'c' ) " " add_to_total " " add_to_promoted);
    return 0;
}
