/* A local, global or allocated flag that a signal handler or a thread sets is polled, even without `volatile`.
   Options: --cc gcc
   Build: gcc -pthread
   Prints: done
   Seconds: 10 */
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/time.h>
struct flag { int is_set; };
static struct flag global, *awaited;
static void on_alarm(int number) { (void)number; awaited->is_set = 1; }
static void *finish(void *flag) { ((struct flag *)flag)->is_set = 1; return 0; }
static void ring_soon(void)
{
    static struct itimerval soon;
    soon.it_value.tv_usec = 20000;
    signal(SIGALRM, on_alarm);
    setitimer(ITIMER_REAL, &soon, 0);
}
int main(void)
{
    struct flag local, passed, *allocated = calloc(1, sizeof *allocated);
    pthread_t thread;
    unsigned long spins = 0;
    local.is_set = passed.is_set = 0;
    awaited = &local;
    ring_soon();
    while (!local.is_set) spins++;
    awaited = &global;
    ring_soon();
    while (!global.is_set) spins++;
    awaited = allocated;
    ring_soon();
    while (!allocated->is_set) spins++;
    pthread_create(&thread, 0, finish, &passed);
    while (!passed.is_set) spins++;
    pthread_join(thread, 0);
    puts(spins + 1 ? "done" : "");
    return 0;
}
