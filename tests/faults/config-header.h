#ifndef CONFIG_HEADER_H
#define CONFIG_HEADER_H

#ifdef ALT
#define NUMBER float
#define EXTRA int tag;
typedef unsigned char count_t;
#else
#define NUMBER double
#define EXTRA
typedef int count_t;
#endif
typedef NUMBER number;

struct file {
#ifdef ALT
    long long size;
#else
    int size;
#endif
    int blocks;
};

struct acc { int sum, count; EXTRA };

struct plain { int x, y; };

extern int level;
static inline void trace(void)
{
#ifdef ALT
    level++;
#endif
}

#endif
