/* A comment that excuses falling through stays in front of its label.
   Options: --cc gcc
   Build: gcc
   Has: act(), inlined */
#include <stdio.h>
#include <stdlib.h>
static void die(int k) { printf("%d\n", k); exit(0); }
static int kind(int v) { switch (v & 3) { case 0: return 4; case 1: if (v > 9) return 5; else return 6; default: return 7; } }
static void act(int v, int *p) { switch (v & 3) { case 0: *p += 1; return; case 1: *p += 2; /* fall through */ case 2: *p += 3; return; } *p += 9; }
int main(void) { int s = 0; for (int i = 0; i < 100; i++) switch (i % 3) { case 0: s += kind(i); /* fall through */ case 1: act(i, &s); /* fall through */ default: s++; } die(s); }
