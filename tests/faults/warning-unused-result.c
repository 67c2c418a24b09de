/* A call whose result is dropped does not become a direct call of a `warn_unused_result` function.
   Options: --cc "gcc -O2"
   Build: gcc -O2 */
#include <stdio.h>
__attribute__((warn_unused_result)) static int put(int n) { return printf("%d\n", n); }
static void each(int (*f)(int), int n) { int i; for (i = 0; i < n; i++) f(i); if (n > 1) each(f, n / 2); }
int main(int argc, char **argv) { each(put, argc + 2); return 0; }
