/* A handler that `sigaction` installs may enter a function again while it runs.
   Options: --cc gcc --whole-program --promote global
   Build: gcc */
#include <stdio.h>
#include <signal.h>
static int depth; static long out[2];
static void add(long *p, int n) { *p += n; if (n == 5 && !depth++) raise(SIGUSR1); *p += n; }
static void rec(int n, long *p) { if (!n) return; *p += n; if (n == 2 && depth == 2) { depth++; raise(SIGUSR1); } rec(n - 1, p); *p += 1; }
static long job(int k) { long t = k, u = k; for (int i = 0; i < 9; i++) add(&t, i); rec(4, &u); return t + u; }
static void on(int s, siginfo_t *i, void *c) { (void)s; (void)i; (void)c; out[1] += job(1000); }
int main(void) { struct sigaction sa = { .sa_sigaction = on, .sa_flags = SA_SIGINFO | SA_NODEFER }; sigaction(SIGUSR1, &sa, 0); out[0] = job(1); printf("%ld %ld\n", out[0], out[1]); return 0; }
