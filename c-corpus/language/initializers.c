/* Needs: c99 */
/* Initializers: elided braces, designators, strings, implicit zeros, addresses, compound literals. */
#include <stdio.h>

#define COUNT(array) (int)(sizeof(array) / sizeof *(array))

struct pair { int a, b; };
struct record { char name[4]; struct pair span[2]; const char *note; long total; };
union either { int number; char bytes[4]; struct pair both; };

static int flat[2][3] = { 1, 2, 3, 4 };
static int sparse[] = { [4] = 40, 50, [1] = 10, [8] = 80 };
static char exact[3] = "abc", roomy[6] = "ab", braced[] = { "xy" "z" };
static struct record records[] = {
    { "one", { { 1, 2 }, { 3 } }, "first", 100000L },
    "two", 5, 6, 7, 8, 0, 9,
    [3].span[1].b = 11, "continued", 12,
    [2] = { .total = 13, .name = { 't', [2] = 'x' }, .span[0] = { .b = 14 }, { 15, 16 } },
};
static union either first = { 7 }, chosen = { .both.b = 8 };
static int *inside = &flat[1][0], *past = sparse + 5, scalar = { 3 };
static const char *const words[] = { "zero", &"..one"[2], roomy + 1 };
static struct pair *literal = &(struct pair){ 21, 22 };
static struct ring { struct ring *self; int mark; } ring = { &ring, 4 };
static int tentative[3];

static int sum(const int *values, int count)
{
    int total = 0;
    while (count-- > 0)
        total = total * 2 + *values++;
    return total;
}

static int area(struct pair p) { return p.a * p.b; }
static void widen(struct pair *p) { p->a += 10; }

static void automatic(int n)
{
    struct pair base = { n, n + 1 };
    struct record r = { .span = { base, [1].a = area(base) }, .note = words[n] };
    int mixed[5] = { n, [3] = n * 2 };
    char text[8] = "hi";
    static int calls = 10;

    printf("%d %d %d %d %s %d %d %d\n", r.span[0].b, r.span[1].a, r.span[1].b, r.name[3], r.note,
           sum(mixed, 5), text[7], calls++);
    /* The next call must find all this initialized afresh. */
    mixed[1] = text[7] = r.name[3] = 9;
}

static void literals(void)
{
    struct pair p = { 1, 2 }, *q;

    p = (struct pair){ p.b, p.a }; /* reads p before it is overwritten */
    printf("%d %d %d\n", p.a, p.b, area((struct pair){ .b = 6, .a = 7 }));
    for (int i = 0; i < 3; i++) {
        int *fresh = (int[3]){ i };
        fresh[2] += 5;
        q = &(struct pair){ i, i };
        widen(q);
        printf("%d %d, ", sum(fresh, 3), q->a);
    }
    printf("%d %d %c\n", ++(int){ 4 }, COUNT(((char[]){ 1, 2, 3 })), (const char[]){ "word" }[2]);
}

int main(void)
{
    printf("%d %d %d %d\n", sum(flat[0], 3), sum(flat[1], 3), sum(sparse, COUNT(sparse)), COUNT(sparse));
    printf("%.3s %s %d %s %d\n", exact, roomy, roomy[5], braced, COUNT(braced));
    for (int i = 0; i < COUNT(records); i++) {
        const struct record *r = &records[i];
        printf("'%s' %d %d %d %d %s %ld\n", r->name, r->span[0].a, r->span[0].b, r->span[1].a, r->span[1].b,
               r->note ? r->note : "-", r->total);
    }
    printf("%d %d %d %d %d\n", first.number, chosen.both.b, *inside, past[-1], scalar);
    literal->a++;
    printf("%s %s %d %d %d\n", words[1], words[2], area(*literal), ring.self->self->mark, tentative[2]);
    automatic(0);
    automatic(2);
    literals();
    return 0;
}
