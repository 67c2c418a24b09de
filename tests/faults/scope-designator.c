/* An enumerator in a designator or a `case` is not inlined where it is hidden, and the other calls still are.
   Options: --cc gcc
   Build: gcc
   Has: pick(), inlined */
#include <stdio.h>
enum { LOW = 1, HIGH = 7 };
static int pick(int v) { switch (v & 7) { case LOW: return 3; case HIGH: return 9; } return v; }
static int des(int v) { int t[8] = { [HIGH] = 5, [LOW] = 2 }; return t[v & 7]; }
static int run(int HIGH) { int s = 0; enum { LOW = 2 }; for (int i = 0; i < 100; i++) { s += pick(i) + HIGH + LOW; s += des(i); } return s; }
int ok(void) { int s = 0; for (int i = 0; i < 100; i++) s += pick(i); return s; }
int main(void) { printf("%d %d\n", run(3), ok()); return 0; }
