/* A coroutine's local that another context reaches is read afresh, and is up to date, at each switch.
   Options: --cc gcc --assume non-reentrant
   Build: gcc
   Prints: 1 2 30 */
#include <stdio.h>
#include <ucontext.h>
struct slot { int out, in; };
static struct slot *slot;
static ucontext_t caller, callee;
static char stack[65536];
static int sum;
static void produce(void)
{
    struct slot own;
    slot = &own;
    own.in = 0;
    own.out = 1;
    swapcontext(&callee, &caller);
    sum = own.in;
    own.out = 2;
    swapcontext(&callee, &caller);
    own.out = 3;
    sum += own.in;
}
static void start(void)
{
    getcontext(&callee);
    callee.uc_stack.ss_sp = stack;
    callee.uc_stack.ss_size = sizeof stack;
    callee.uc_link = &caller;
    makecontext(&callee, produce, 0);
}
int main(void)
{
    int first, second;
    start();
    swapcontext(&caller, &callee);
    first = slot->out;
    slot->in = 10;
    swapcontext(&caller, &callee);
    second = slot->out;
    slot->in = 20;
    swapcontext(&caller, &callee);
    printf("%d %d %d\n", first, second, sum);
    return 0;
}
