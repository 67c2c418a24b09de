/* Inlining does not show a library function an array that the compiler would check its other arguments against.
   Options: --cc gcc
   Build: gcc */
#include <stdio.h>
#include <string.h>
static char buf[8], other[16] = "hello";
static void cp(char *d, const char *s, size_t n) { if (d != s) memcpy(d, s, n); }
static void clr(void *p, size_t n) { memset(p, 0, n); }
static void fmt(const char *f, int v) { printf(f, v); }
static const char plain[] = "x\n";
int main(void) { int t[4]; for (int i = 0; i < 9; i++) { cp(buf, buf, 4); cp(buf, other, 4); clr(t, 4); fmt(plain, i); } printf("%s %d\n", buf, t[0]); return 0; }
