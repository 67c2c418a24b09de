/* Unseen code may call every function that it can name or is handed, and so reach private variables too.

   options:
   mod calls_out: by_export by_callback ?
   mod passes: by_export by_callback *p ?
   mod calls_weak: by_export by_callback ?
   mod calls_varying: by_export by_callback ?
   mod calls_asm: by_export by_callback ?
   mod calls_export: by_export
   calls calls_opaque: opaque
   calls opaque: ??
   captures passes: p
   concurrent: exported callback replaceable varying opaque

   options: --cc "cc -fPIC"
   mod calls_export: by_export by_callback ?

   options: --cc "cc -ffreestanding"
   mod measures: by_export by_callback *text ?

   options: --assume non-reentrant
   concurrent:
   mod measures:
*/
#include <string.h>

void elsewhere(void (*)(void));
void keep(int *);

static int by_export, by_callback, by_main;

void exported(void) { by_export = 1; }
static void callback(void) { by_callback = 1; }
__attribute__((weak)) void replaceable(void) {}

static void varying(void)
{
#ifdef TRACE
    keep(0);
#endif
}

static void opaque(void)
{
#pragma omp parallel
    ;
}

static void calls_out(void) { elsewhere(callback); }
static void passes(int *p) { keep(p); }
static void calls_weak(void) { replaceable(); }
static void calls_varying(void) { varying(); }
static void calls_opaque(void) { opaque(); }
static void calls_asm(void) { __asm__ volatile(""); }
static void calls_export(void) { exported(); }
static int measures(const char *text) { return (int)strlen(text); }

int main(void)
{
    int x;

    by_main = measures("");
    calls_out(), passes(&x), calls_weak(), calls_varying(), calls_opaque(), calls_asm(), calls_export();
    return by_main;
}
