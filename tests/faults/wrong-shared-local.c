/* A local that another thread reaches is read afresh after each wait.
   Options: --cc gcc
   Build: gcc -pthread
   Prints: answer 42
   Seconds: 10 */
#include <pthread.h>
#include <stdio.h>
struct request { int question, answer, done; };
static struct request *pending;
static pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t c = PTHREAD_COND_INITIALIZER;
static void *client(void *arg)
{
    struct request r;
    r.question = 6; r.answer = 0; r.done = 0;
    pthread_mutex_lock(&m);
    pending = &r;
    pthread_cond_broadcast(&c);
    while (!r.done)
        pthread_cond_wait(&c, &m);
    pthread_mutex_unlock(&m);
    printf("answer %d\n", r.answer);
    return arg;
}
int main(void)
{
    pthread_t t;
    pthread_create(&t, 0, client, 0);
    pthread_mutex_lock(&m);
    while (!pending)
        pthread_cond_wait(&c, &m);
    pending->answer = pending->question * 7;
    pending->done = 1;
    pthread_cond_broadcast(&c);
    pthread_mutex_unlock(&m);
    pthread_join(t, 0);
    return 0;
}
