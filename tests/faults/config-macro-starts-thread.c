/* A macro may start a thread only in another configuration.
   Options: --cc gcc --whole-program --promote global
   Build: gcc -pthread
   Build: gcc -pthread -DALT
   Prints: 200 200000 */
#include <stdio.h>
#include <pthread.h>
static pthread_barrier_t bar;
#ifdef ALT
#define BOTH(f) do { pthread_t t; pthread_barrier_init(&bar, 0, 2); pthread_create(&t, 0, f, &r[1]); f(&r[0]); pthread_join(t, 0); } while (0)
#else
#define BOTH(f) do { pthread_barrier_init(&bar, 0, 1); f(&r[0]); f(&r[1]); } while (0)
#endif
static long r[2] = {1, 1000};
static void add(long *p, long n) { *p += n; pthread_barrier_wait(&bar); *p += n; pthread_barrier_wait(&bar); }
static void *work(void *a) { long t = 0, k = *(long *)a; for (int i = 0; i < 100; i++) add(&t, k); *(long *)a = t; return 0; }
int main(void) { BOTH(work); printf("%ld %ld\n", r[0], r[1]); return 0; }
