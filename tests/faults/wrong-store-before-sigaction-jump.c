/* Stores stay before a stream's call that a handler from `sigaction` jumps out of, also through a parameter.
   Options: --cc gcc --whole-program --assume non-reentrant
   Build: gcc
   Prints: 2 2
   Seconds: 10 */
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/time.h>
#include <unistd.h>
struct progress { int stage; };
static sigjmp_buf timeout;
static struct progress *progress;
static int characters;
static void on_alarm(int number) { siglongjmp(timeout, number); }
static void talk(FILE *in, int *count)
{
    struct progress *own = progress;
    own->stage = 1;
    ++*count;
    getc(in);
    own->stage = 2;
    ++*count;
    getc(in);
    own->stage = 3;
    ++*count;
}
static void attempt(FILE *in)
{
    static struct itimerval soon;
    soon.it_value.tv_usec = 300000;
    if (sigsetjmp(timeout, 1)) return;
    setitimer(ITIMER_REAL, &soon, 0);
    talk(in, &characters);
}
int main(void)
{
    static struct sigaction action;
    int fd[2];
    progress = calloc(1, sizeof *progress);
    if (pipe(fd) || write(fd[1], "x", 1) != 1) return 1;
    action.sa_handler = on_alarm;
    sigaction(SIGALRM, &action, 0);
    attempt(fdopen(fd[0], "r"));
    printf("%d %d\n", progress->stage, characters);
    return 0;
}
