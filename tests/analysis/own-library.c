/* A program's own definition of a library name is what runs, also when the library calls it.

   options: --whole-program
   mod counts: lengths
   mod duplicates: used ?
*/
#include <stddef.h>

char *strdup(const char *);

static char pool[4096];
static size_t used, lengths;

static size_t strlen(const char *text) { size_t n = 0; lengths++; while (text[n]) n++; return n; }
void *malloc(size_t size) { used += size; return pool + used - size; }
static size_t counts(void) { return strlen("abc"); }
static char *duplicates(void) { return strdup("abc"); }

int main(void) { return counts() != 3 || duplicates() == 0; }
