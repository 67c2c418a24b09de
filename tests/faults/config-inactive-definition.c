/* A name is used no earlier than its declaration in every configuration.
   Options: --cc "gcc -O2"
   Compile: gcc
   Compile: gcc -DOLD_LIBC */
#ifndef OLD_LIBC
int up(int), down(int);         /* the C library has them */
#endif
char *copy(const char *s);
void fatal(const char *s);

static char *map(const char *s, int (*f)(int))
{
    char *out = copy(s), *p;
    if (!out) fatal(s);
    for (p = out; *p; p++) {
        int c = f((unsigned char)*p);
        if (c < 0) fatal(s);
        if (c > 255) fatal(p);
        *p = (char)c;
    }
    for (p = out; *p; p++) {
        int c = f((unsigned char)*p);
        if (c != *p) fatal(out);
        if (c == 0) fatal(p);
    }
    return out;
}

#ifdef OLD_LIBC
static int up(int c) { return c & ~32; }
static int down(int c) { return c | 32; }
#endif

char *shout(const char *s) { return map(s, up); }
char *whisper(const char *s) { return map(s, down); }
