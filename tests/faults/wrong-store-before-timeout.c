/* A handler may jump out of a loop that calls nothing, so the loop's global stays in memory.
   Options: --cc gcc
   Build: gcc
   Prints: 1 1
   Seconds: 10 */
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <sys/time.h>
static sigjmp_buf timeout;
static unsigned long rounds;
static int stage;
static void on_alarm(int number) { siglongjmp(timeout, number); }
static void search(unsigned long start)
{
    unsigned long i;
    stage = 1;
    for (i = start; i != 0; i += 2) rounds++;
    stage = 2;
}
int main(int argc, char **argv)
{
    static struct itimerval soon;
    (void)argv;
    soon.it_value.tv_usec = 200000;
    signal(SIGALRM, on_alarm);
    if (!sigsetjmp(timeout, 1)) { setitimer(ITIMER_REAL, &soon, 0); search(argc); }
    printf("%d %d\n", stage, rounds > 0);
    return 0;
}
