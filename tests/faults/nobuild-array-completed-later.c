/* Code that needs an array's length does not move above the declaration that gives it.
   Options: --cc gcc
   Build: gcc */
#include <stdio.h>
extern int tab[];
static int count(int k);
static int first(int k);
int use(void) { int s = 0; for (int i = 0; i < 100; i++) { s += count(i); s += first(i); } return s; }
int tab[5] = {1, 2, 3};
static int count(int k) { return k + sizeof tab / sizeof *tab; }
static int first(int k) { return k + (int)(*(&tab + 1) - tab); }
int main(void) { printf("%d\n", use()); return 0; }
