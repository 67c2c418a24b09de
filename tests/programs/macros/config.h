#ifndef CONFIG_H
#define CONFIG_H
#ifdef WIDE
#define SIZE 64
#else
#define SIZE 8
#endif
#define LIMIT_low 1
#define LIMIT_high SIZE
#define LIMIT(which) LIMIT_##which
#define SAY(...) printf(__VA_ARGS__)
int twice(int n);
#define twice(n) (2 * (n))
#endif
