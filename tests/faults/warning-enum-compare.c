/* Inlining does not bring enumerators of two enums into one comparison.
   Options: --cc gcc
   Build: gcc */
#include <stdio.h>
enum a { A0, A1, A2 }; enum b { B0, B1 };
static int is(int v) { return v == B1; }
static int sw(int v) { switch (v) { case 0: return 5; case 7: return 1; } return 0; }
static enum b conv(int v) { return v; }
static int id(enum a v) { return v; }
int main(void) { int s = 0; for (int i = 0; i < 100; i++) { enum a v = i % 3; s += is(v); s += is(A1); s += sw(v); s += conv(A1); s += id(v) == B1; enum b w = id(v); s += w; } printf("%d\n", s); return 0; }
