/* Packs audio samples with an adaptive Rice code, through a bit writer, and checksums the result. */
#include <stdio.h>

#ifndef ROUNDS
#define ROUNDS 25
#endif

#define SAMPLES 256
#define ESCAPE 12 /* a longer quotient is replaced by the raw value */
#define RAW_BITS 13

struct bit_writer {
    unsigned char *next, *end;
    unsigned pending; /* bits that do not yet fill a byte */
    int count;
    int overflowed;
};

static int samples[SAMPLES];
static unsigned char buffer[2 * SAMPLES];

static void start_writing(struct bit_writer *w, unsigned char *to, unsigned size)
{
    w->next = to;
    w->end = to + size;
    w->pending = 0;
    w->count = 0;
    w->overflowed = 0;
}

static void put_bit(struct bit_writer *w, unsigned bit)
{
    w->pending = w->pending << 1 | bit;
    if (++w->count < 8)
        return;
    if (w->next < w->end)
        *w->next++ = (unsigned char)w->pending;
    else
        w->overflowed = 1;
    w->pending = 0;
    w->count = 0;
}

/* The most significant bit goes first. */
static void put_bits(struct bit_writer *w, unsigned value, int width)
{
    while (width-- > 0)
        put_bit(w, value >> width & 1);
}

static void put_rice(struct bit_writer *w, unsigned value, int k)
{
    unsigned quotient = value >> k;

    if (quotient >= ESCAPE) {
        put_bits(w, ~0u, ESCAPE);
        put_bits(w, value, RAW_BITS);
        return;
    }
    for (; quotient > 0; quotient--)
        put_bit(w, 1);
    put_bit(w, 0);
    put_bits(w, value, k);
}

/* The change since the last sample, with its sign folded into the lowest bit. */
static unsigned residual(int sample, int *previous)
{
    int change = sample - *previous;

    *previous = sample;
    return change >= 0 ? 2 * change : -2 * change - 1;
}

/* Keep 2 to the k close to the recent mean, which is held times eight. */
static void adapt(unsigned value, unsigned *mean, int *k)
{
    *mean += value - (*mean >> 3);
    if (*k < 10 && *mean >> 4 >= 1u << *k)
        ++*k;
    else if (*k > 0 && *mean >> 3 < 1u << *k)
        --*k;
}

static int encode(unsigned *size)
{
    struct bit_writer w;
    unsigned value, mean = 64;
    int i, previous = 0, k = 3;

    start_writing(&w, buffer, sizeof buffer);
    for (i = 0; i < SAMPLES; i++) {
        value = residual(samples[i], &previous);
        put_rice(&w, value, k);
        adapt(value, &mean, &k);
    }
    while (w.count != 0)
        put_bit(&w, 0);
    *size = (unsigned)(w.next - buffer);
    return !w.overflowed;
}

static void fletcher(const unsigned char *data, unsigned size, unsigned *low, unsigned *high)
{
    while (size-- > 0) {
        if ((*low += *data++) >= 255)
            *low -= 255;
        if ((*high += *low) >= 255)
            *high -= 255;
    }
}

int main(void)
{
    unsigned size, low = 0, high = 0;
    long round, total = 0;
    int i, level = 0, slope = 9;

    /* A triangle wave with a ripple on it. */
    for (i = 0; i < SAMPLES; i++) {
        if (level > 300 || level < -300)
            slope = -slope;
        level += slope;
        samples[i] = level + i * 37 % 23;
    }
    for (round = 0; round < ROUNDS; round++) {
        samples[round * 29 % SAMPLES] = 900; /* a click */
        if (!encode(&size))
            return 1;
        total += size;
        fletcher(buffer, size, &low, &high);
    }
    printf("%ld bytes written, checksum %02x%02x\n", total, high, low);
    return 0;
}
