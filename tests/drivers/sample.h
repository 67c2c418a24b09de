/* What the drivers of the compression libraries share: data to compress, a digest, and a check. */
#ifndef SAMPLE_H
#define SAMPLE_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) ((condition) ? (void)0 : check_failed(#condition))

enum sample_kind { PROSE, NOISE, RUNS, RECORDS, PERIODIC, SAMPLE_KINDS };

static void check_failed(const char *condition)
{
    printf("FAILED: %s\n", condition);
    exit(1);
}

/* FNV-1a, continued from `hash`. */
static unsigned long digest(unsigned long hash, const void *data, size_t size)
{
    const unsigned char *byte = data;

    while (size-- > 0)
        hash = ((hash ^ *byte++) * 16777619ul) & 0xfffffffful;
    return hash;
}

static void make_sample(enum sample_kind kind, unsigned char *data, size_t size)
{
    static const char *const words[] = {
        "the ", "of ", "a ", "pointer ", "value ", "register ", "loop ", "is ", "stored ", "in ", "memory, ",
        "and ", "never ", "again.\n", "compiler ", "why? ",
    };
    const char *word = "";
    unsigned long state = 12345 + kind, random;
    size_t i;

    for (i = 0; i < size; i++) {
        state = (state * 1664525ul + 1013904223ul) & 0xfffffffful;
        random = state >> 16;
        switch (kind) {
        case PROSE:
            if (*word == '\0')
                word = words[random % 16 & (random >> 4 | random >> 8)];
            data[i] = (unsigned char)*word++;
            break;
        case NOISE:
            data[i] = (unsigned char)random;
            break;
        case RUNS:
            data[i] = i == 0 || random % 97 == 0 ? (unsigned char)(random >> 8) : data[i - 1];
            break;
        case RECORDS:
            data[i] = (unsigned char)(i % 12 < 2 ? i / 12 >> 8 * (i % 12) : i % 12 == 7 ? random % 5 : i % 12);
            break;
        default:
            data[i] = (unsigned char)("abcab"[i % 5]);
        }
    }
}

#endif
