/* An attribute that a macro gives in another configuration is heeded.
   Options: --cc gcc
   Build: gcc
   Build: gcc -DALT */
#include <stdio.h>
#ifdef ALT
#define PURE __attribute__((const, noinline))
#define NONNULL __attribute__((nonnull(2)))
#define MUST __attribute__((warn_unused_result))
#else
#define PURE
#define NONNULL
#define MUST
#endif
NONNULL static void add(int *p, const char *s) { *p += s[0] + s[1]; }
MUST int get(int k) { static int n; return n += k; }
static int wrap(int k) { return get(k); }
int main(void) { int s = 5; for (int i = 0; i < 100; i++) { add(&s, i & 1 ? "ab" : "cd"); wrap(i); } printf("%d %d\n", s, get(0)); return 0; }
