/* A store stays before a call that a signal handler may jump out of.
   Options: --cc gcc
   Build: gcc
   Prints: stopped in stage 2
   Seconds: 10 */
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>
static sigjmp_buf timeout;
static int stage;
static void on_alarm(int sig) { siglongjmp(timeout, sig); }
static void talk(int fd)
{
    char c;
    stage = 1;
    if (read(fd, &c, 1) != 1) c = 0;
    stage = 2;
    if (read(fd, &c, 1) != 1) c = 0;
    stage = 3;
}
int main(void)
{
    int fd[2];
    if (pipe(fd) || write(fd[1], "x", 1) != 1) return 1;
    signal(SIGALRM, on_alarm);
    if (!sigsetjmp(timeout, 1)) { alarm(1); talk(fd[0]); }
    printf("stopped in stage %d\n", stage);
    return 0;
}
