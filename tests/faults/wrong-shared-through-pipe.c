/* Threads that take turns through a stream see each other's stores to allocated memory.
   Options: --cc gcc
   Build: gcc -pthread
   Prints: 7
   Seconds: 10 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
struct job { int answer; };
static struct job *job;
static FILE *in, *out;
static void *work(void *arg) { job->answer = 7; fputc('x', out); fflush(out); return arg; }
int main(void)
{
    pthread_t thread;
    struct job *own = malloc(sizeof *own);
    int fd[2], before, after;
    if (pipe(fd)) return 1;
    in = fdopen(fd[0], "r");
    out = fdopen(fd[1], "w");
    job = own;
    own->answer = 0;
    pthread_create(&thread, 0, work, 0);
    before = own->answer;
    getc(in);
    after = own->answer;
    pthread_join(thread, 0);
    printf("%d\n", before > after ? -1 : after);
    return 0;
}
