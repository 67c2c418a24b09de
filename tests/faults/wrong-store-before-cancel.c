/* A store before a cancellation point stays, though a later one overwrites it.
   Options: --cc gcc
   Build: gcc -pthread
   Prints: 1
   Seconds: 10 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
struct job { int stage; };
static struct job *job; static FILE *in;
static void *reader(void *a)
{
    struct job *j = job; FILE *f = in;
    j->stage = 1;
    getc(f);
    j->stage = 2;
    return a;
}
int main(void)
{
    pthread_t t; int fd[2];
    job = calloc(1, sizeof *job);
    if (pipe(fd)) return 1;
    in = fdopen(fd[0], "r");
    pthread_create(&t, 0, reader, 0);
    pthread_cancel(t); pthread_join(t, 0);
    printf("%d\n", job->stage);
    return 0;
}
