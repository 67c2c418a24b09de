/* Two coroutines that run one function do not share a global for its locals.
   Options: --cc gcc --whole-program --promote global
   Build: gcc */
#include <stdio.h>
#include <ucontext.h>
static ucontext_t m, c[2]; static char st[2][65536]; static int cur;
static void yield(void) { swapcontext(&c[cur], &m); }
static void rec(int n, long *p) { if (!n) return; *p += n; yield(); rec(n - 1, p); *p += 1; }
static void add(long *p) { *p += 1; yield(); *p *= 2; }
static void co(void) { long t = cur * 1000, u = cur; rec(3, &t); for (int i = 0; i < 3; i++) add(&u); printf("%ld %ld\n", t, u); }
static void start(int k) { getcontext(&c[k]); c[k].uc_stack.ss_sp = st[k]; c[k].uc_stack.ss_size = sizeof st[k]; c[k].uc_link = &m; makecontext(&c[k], co, 0); }
int main(void) { start(0); start(1); for (int i = 0; i < 14; i++) { cur = i & 1; swapcontext(&m, &c[cur]); } return 0; }
