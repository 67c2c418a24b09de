/* Unpacks an LZSS stream through a decoder struct, as a game or a boot loader would. */
#include <stdio.h>
#include <string.h>

#ifndef ROUNDS
#define ROUNDS 130
#endif

#define MIN_MATCH 3
#define MAX_MATCH 18
#define WINDOW 64
#define CAPACITY 512

/* Each flag bit announces a literal byte (1), or a distance byte and a length byte (0). */
struct decoder {
    const unsigned char *next;
    unsigned remaining;
    unsigned flags;
    int flags_left;
    int truncated;
};

static const char text[] =
    "the rain on the roof and the rain on the road, the rain on the river that runs by the road; "
    "the wind in the wood and the wind in the wires, the wind in the window that rattles the wires; "
    "drip drip drip drip drip drip drip goes the gutter, and tap tap tap tap tap tap goes the shutter, "
    "and all through the night and all through the day the rain and the wind will not go away.";

static unsigned char packed[CAPACITY], unpacked[CAPACITY];

static unsigned read_byte(struct decoder *d)
{
    if (d->remaining == 0) {
        d->truncated = 1;
        return 0;
    }
    d->remaining--;
    return *d->next++;
}

static int read_flag(struct decoder *d)
{
    int flag;

    if (d->flags_left == 0) {
        d->flags = read_byte(d);
        d->flags_left = 8;
    }
    flag = d->flags & 1;
    d->flags >>= 1;
    d->flags_left--;
    return flag;
}

static void read_match(struct decoder *d, unsigned *distance, unsigned *length)
{
    *distance = read_byte(d) + 1;
    *length = read_byte(d) + MIN_MATCH;
}

/* Returns 0 if the stream is damaged. Either way, *written says how much came out. */
static int unpack(const unsigned char *in, unsigned size, unsigned char *out, unsigned *written)
{
    struct decoder d;
    unsigned distance, length;

    d.next = in;
    d.remaining = size;
    d.flags = 0;
    d.flags_left = d.truncated = 0;
    *written = 0;
    while (d.remaining > 0 && *written + MAX_MATCH <= CAPACITY) {
        if (read_flag(&d)) {
            out[(*written)++] = (unsigned char)read_byte(&d);
            continue;
        }
        read_match(&d, &distance, &length);
        if (d.truncated || distance > *written || length > MAX_MATCH)
            return 0;
        for (; length > 0; length--, ++*written)
            out[*written] = out[*written - distance];
    }
    return !d.truncated && d.remaining == 0;
}

static void longest_match(const char *in, unsigned at, unsigned *distance, unsigned *length)
{
    unsigned back, n;

    *distance = *length = 0;
    for (back = 1; back <= at && back <= WINDOW; back++) {
        for (n = 0; n < MAX_MATCH && in[at + n] == in[at + n - back]; n++)
            ;
        if (n > *length) {
            *length = n;
            *distance = back;
        }
    }
}

static unsigned pack(const char *in, unsigned char *out)
{
    unsigned at = 0, size = 0, items = 0, flags_at = 0, distance, length;

    for (; in[at] != '\0'; items++) {
        if (items % 8 == 0)
            out[flags_at = size++] = 0;
        longest_match(in, at, &distance, &length);
        if (length >= MIN_MATCH) {
            out[size++] = (unsigned char)(distance - 1);
            out[size++] = (unsigned char)(length - MIN_MATCH);
            at += length;
        } else {
            out[flags_at] |= 1 << items % 8;
            out[size++] = in[at++];
        }
    }
    return size;
}

int main(void)
{
    unsigned size = pack(text, packed), written;
    long round, total = 0, damaged = 0;

    for (round = 0; round < ROUNDS; round++) {
        /* Cut the stream short by a few bytes, to exercise the error paths too. */
        if (!unpack(packed, size - (unsigned)(round % 16), unpacked, &written))
            damaged++;
        total += written;
    }
    printf("%ld bytes unpacked, %ld streams damaged\n", total, damaged);
    if (!unpack(packed, size, unpacked, &written) || memcmp(text, unpacked, written) != 0)
        return 1;
    printf("%u bytes restored from %u\n", written, size);
    return 0;
}
