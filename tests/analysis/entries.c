/* Threads and signal handlers enter concurrently; the callback of `qsort` runs inside the call.

   options: --whole-program
   concurrent: worker helper on_signal
   calls sorts: qsort compare?
   mod sorts: comparisons *items
   captures sorts:
   mod raises: signals
   may quits: exit
   mod quits:

   options: --whole-program --export sorts
   concurrent: worker helper on_signal at_end sorts compare

   options: --whole-program --export sorts --assume non-reentrant
   concurrent:
*/
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

static int comparisons, work, endings;
static volatile sig_atomic_t signals;

void helper(void) { work++; }
void *worker(void *unused) { helper(); return unused; }
void on_signal(int number) { signals = number; }
void at_end(void) { endings++; }
int compare(const void *a, const void *b) { comparisons++; return *(const int *)a - *(const int *)b; }
void sorts(int *items) { qsort(items, 2, sizeof *items, compare); }
void raises(void) { raise(SIGINT); }
void quits(void) { exit(0); }

int main(void)
{
    pthread_t thread;
    int items[2] = { 2, 1 };

    atexit(at_end);
    signal(SIGINT, on_signal);
    signal(SIGPIPE, SIG_IGN);
    pthread_create(&thread, 0, worker, 0);
    sorts(items), raises(), quits();
}
