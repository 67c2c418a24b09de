/* The same holds for a parameter of a function that a thread calls, reached through allocated memory.
   Options: --cc gcc --whole-program
   Build: gcc -pthread
   Prints: 5 42
   Seconds: 10 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
struct box { int *value; };
static struct box *box;
static pthread_barrier_t turn;
static int lend(int value)
{
    box->value = &value;
    value = 5;
    pthread_barrier_wait(&turn);
    pthread_barrier_wait(&turn);
    return value;
}
static int result;
static void *run(void *arg) { result = lend(1); return arg; }
int main(void)
{
    pthread_t thread;
    int seen;
    box = malloc(sizeof *box);
    pthread_barrier_init(&turn, 0, 2);
    pthread_create(&thread, 0, run, 0);
    pthread_barrier_wait(&turn);
    seen = *box->value;
    *box->value = 42;
    pthread_barrier_wait(&turn);
    pthread_join(thread, 0);
    printf("%d %d\n", seen, result);
    return 0;
}
