/* Needs: errno.h setjmp.h signal.h */
/* Stores that only a handler or the code after `longjmp` reads, and variables that only they change. */
#include <errno.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

struct job { int progress; void (*step)(struct job *); };

static jmp_buf escape;
static int stage, *watched;
static volatile sig_atomic_t signals;
static int seen_by_handler;
/* glibc tells gcc that `raise` runs none of this file's code. */
static int (*volatile send)(int) = raise;

static void report(void) { printf("stage %d, watched %d\n", stage, *watched); }
static void on_signal(int number) { signals = number == SIGINT; seen_by_handler = stage; }
static void give_up(struct job *job) { if (job->progress > 1) longjmp(escape, 1); }
static void quit_at(int last) { if (stage == last) exit(0); }

static void work(struct job *job, int *count)
{
    int i;

    for (i = 0; i < 5; i++) {
        job->progress = i;
        *count += 10;
        stage = i;
        job->step(job);
        stage = -1;
    }
}

static int guarded(struct job *job, int *count)
{
    if (setjmp(escape))
        return 1;
    work(job, count);
    return 0;
}

static int overflows(const char *digits, int *error)
{
    long value;

    *error = 0;
    value = strtol(digits, NULL, 10);
    return *error == ERANGE && value > 0;
}

int main(void)
{
    struct job job;
    int count = 0, last = 0, i;

    job.progress = 0;
    job.step = give_up;
    printf("%d ", guarded(&job, &count));
    printf("%d %d %d\n", job.progress, count, stage);

    signal(SIGINT, on_signal);
    seen_by_handler = 0;
    stage = 7;
    send(SIGINT);
    stage = 8;
    printf("%d %d\n", (int)signals, seen_by_handler);

    printf("%d\n", overflows("99999999999999999999999", &errno));

    watched = &last;
    atexit(report);
    for (i = 0; i < 9; i++) {
        stage = i;
        last += i;
        quit_at(4);
        stage = 0;
    }
    exit(1);
}
