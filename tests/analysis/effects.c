/* MOD and USE follow parameters down chains of calls and through recursion, one call at a time.

   options:
   mod add: total *out
   use add: total step
   mod forward: total *to
   mod on_local: total
   mod on_global: total kept
   mod descend: *depth
   use descend: *depth
   mod larger: *a *b
   mod clear: *p
   use clear:
   mod length:
   use length: *text
   mod show:
   use show: *p
   mod read_number: *p
   mod remember: last
   mod poke: kept
   use poke: last
   may descend: recurse
   may length:
   captures add:
   captures remember: p
   captures pass_on: p
   captures identity: p
   captures length:
   captures find: text
*/
#include <stdio.h>
#include <string.h>

static int total, step = 2, kept, *last;

static void add(int *out) { total += step; *out = total; }
static void forward(int *unused, int *to) { int *copy = to; (void)unused; add(copy); }
static int on_local(void) { int x, y; forward(&x, &y); return y; }
static void on_global(void) { forward(&step, &kept); }
static void descend(int n, int *depth) { if (n > 0) { ++*depth; descend(n - 1, depth); } }
static void larger(int *a, int *b) { int *which = *a > *b ? a : b; *which = 0; }
static void clear(int *p, int n) { memset(p, 0, n * sizeof *p); }
static int length(const char *text) { return (int)strlen(text); }
static void show(int *p) { printf("%d\n", *p); }
static int read_number(int *p) { return sscanf("12", "%d", p); }
static void remember(int *p) { last = p; }
static void pass_on(int *p) { remember(p + 0); }
static void poke(void) { *last = 1; }
static int *identity(int *p) { return p; }
static char *find(char *text) { return strchr(text, 'x'); }

int main(void)
{
    int a = 0, b = 1;
    char text[] = "x";

    on_global(), descend(3, &a), larger(&a, &b), clear(&a, 1), show(&a), read_number(&b), pass_on(&kept), poke();
    return on_local() + length(text) + *identity(&a) + *find(text);
}
