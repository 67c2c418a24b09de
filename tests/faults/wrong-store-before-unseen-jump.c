/* Stores stay before a `longjmp` or a cancellation point when `setjmp` and `pthread_cancel` are in another file.
   The one before `rand`, which never waits, still goes.
   Options: --cc gcc
   Compile: gcc
   Has: stage = 1;
   Has: stage = 3;
   Lacks: stage = 5; */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
extern jmp_buf failure;
int protect(void (*work)(int));
static int stage;
static void jumps(int n) { stage = 1; if (n) longjmp(failure, 1); stage = 2; }
static void waits(int n) { stage = 3; getchar(); stage = n; }
static void computes(int n) { stage = 5; n += rand(); stage = n; }
int main(void) { return protect(jumps) + protect(waits) + protect(computes) + stage; }
