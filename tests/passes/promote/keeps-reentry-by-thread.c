/* Options: --promote global --whole-program */
#include <pthread.h>
#include <stdio.h>

static void add_up(long n, long *sum)
{
    while (n > 0)
        *sum += n--;
}

static void *work(void *result)
{
    long sum = 0;

    add_up(200000, &sum);
    *(long *)result = sum;
    return NULL;
}

int main(void)
{
    pthread_t threads[2];
    long sums[2];
    int i;

    for (i = 0; i < 2; i++)
        pthread_create(&threads[i], NULL, work, &sums[i]);
    for (i = 0; i < 2; i++)
        pthread_join(threads[i], NULL);
    printf("%ld %ld\n", sums[0], sums[1]);
    return 0;
}
