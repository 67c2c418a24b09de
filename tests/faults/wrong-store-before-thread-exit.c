/* Stores stay before `pthread_exit`, for the cleanup handler and for the thread that joins.
   Options: --cc gcc
   Build: gcc -pthread
   Prints: 1 1
   Seconds: 10 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
struct job { int stage; };
static struct job *job;
static int cleaned;
static void clean(void *count) { cleaned = *(int *)count; }
static void give_up_if(int is_hopeless) { if (is_hopeless) pthread_exit(0); }
static void work(int *count, int is_hopeless)
{
    struct job *own = job;
    own->stage = 1;
    *count = 1;
    give_up_if(is_hopeless);
    own->stage = 2;
    *count = 2;
}
static void *run(void *arg)
{
    int count = 0;
    pthread_cleanup_push(clean, &count);
    work(&count, arg == 0);
    pthread_cleanup_pop(0);
    return 0;
}
int main(void)
{
    pthread_t thread;
    job = calloc(1, sizeof *job);
    pthread_create(&thread, 0, run, 0);
    pthread_join(thread, 0);
    printf("%d %d\n", job->stage, cleaned);
    return 0;
}
