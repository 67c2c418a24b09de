/* Order of evaluation. Where C leaves the order open, every order prints the same here; where C fixes it, it shows. */
#include <stdio.h>

static int calls, history;
static int cells[4];

static int bump(int *p) { return ++*p; }
static int take(int *p) { int old = *p; *p = 0; return old; }
static int counted(int n) { calls++; return n; }
static int logged(int n) { history = history % 1000 * 10 + n; return n; }
static int *cell(int i) { calls++; return &cells[i]; }
static int three(int a, int b, int c) { return a * 100 + b * 10 + c; }
static int read_calls(int unused) { return calls + unused * 0; }

/* One callee, twice in an expression: the two calls must not share a variable. */
static void open_order(void)
{
    int a = 1, b = 5, c = 7, r;

    r = bump(&a) + bump(&b);
    printf("%d %d %d\n", r, a, b);
    r = three(bump(&a), take(&b), bump(&c));
    printf("%d %d %d %d\n", r, a, b, c);
    r = bump(&a) * bump(&a); /* the product is the same either way */
    cells[bump(&b)] = take(&c) - counted(3) * counted(2);
    printf("%d %d %d %d\n", r, a, cells[1], calls);
    a = bump(&a) + 10; /* the call ends before the assignment */
    b = take(&b);
    r = three(a++, b--, ++c);
    printf("%d %d %d %d\n", r, a, b, c);
}

static void fixed_order(void)
{
    int a = 0, r;

    r = (logged(1), logged(2)) && (logged(0) || logged(3)) ? logged(4) : logged(5);
    printf("%d %d\n", r, history);
    r = bump(&a) && a == 1 && bump(&a) && a++ == 2 && a == 3;
    r += a-- ? a : -1;
    r += (a = 7, bump(&a), a * 2);
    printf("%d %d\n", r, a);
    calls = 0;
    printf("%d\n", read_calls(calls++)); /* arguments are complete before the call */
    {
        int first = bump(&a), second = a, third = take(&a);
        printf("%d %d %d %d\n", first, second, third, a);
    }
    while (bump(&a) < 4 && a != 9)
        r += a;
    printf("%d %d\n", r, a);
}

static void evaluated_once(void)
{
    int i = 0, old, *p = cells;

    calls = 0;
    *cell(2) += 5;
    (*cell(2))++;
    old = --*cell(3);
    cells[i++] += 3;
    *p++ *= 2;
    old += (int)sizeof(*cell(i++) = 1) * 0;
    printf("%d %d %d %d %d %d %d\n", calls, old, i, cells[0], cells[2], cells[3], (int)(p - cells));

    /* A value that was read stays what it was when its variable changes. */
    old = i++;
    i = old + i * 2;
    old = (cells[0] = i) + (cells[1] = 4);
    p = cells;
    *p = p[1]++ + 1;
    printf("%d %d %d %d\n", old, i, cells[0], cells[1]);
}

int main(void)
{
    open_order();
    fixed_order();
    evaluated_once();
    return 0;
}
