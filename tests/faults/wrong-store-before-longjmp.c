/* A store before `longjmp` stays when the `setjmp` is in an opaque function.
   Options: --cc gcc
   Build: gcc
   Prints: 1 1 */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
static jmp_buf env;
static int stage;
static void work(int n) { stage = 1; if (n > 0) longjmp(env, 1); stage = 2; }
static void drop(char **p) { free(*p); }
static int protect(void (*f)(int), int n) { __attribute__((cleanup(drop))) char *scratch = malloc(8); if (setjmp(env)) return 1; f(n); return 0; }
int main(int argc, char **argv) { int r = protect(work, argc); printf("%d %d\n", r, stage); return 0; }
