/* Works libbzip2 through its whole interface, and prints a digest of each result. */
#include "bzlib.h"
#include "sample.h"

#ifndef ROUNDS
#define ROUNDS 1
#endif

#define SIZE 120000 /* more than the smallest block */
#define ROOM (2 * SIZE)

static char plain[SIZE], packed[ROOM], restored[ROOM];

static unsigned at_most(unsigned limit, unsigned size)
{
    return size < limit ? size : limit;
}

static void check_restored(unsigned size, unsigned expected)
{
    CHECK(size == expected && memcmp(plain, restored, size) == 0);
    memset(restored, 0, size);
}

static unsigned round_trip(unsigned size, int block_size, int work_factor, int small)
{
    unsigned packed_size = ROOM, restored_size = ROOM;

    CHECK(BZ2_bzBuffToBuffCompress(packed, &packed_size, plain, size, block_size, 0, work_factor) == BZ_OK);
    CHECK(BZ2_bzBuffToBuffDecompress(restored, &restored_size, packed, packed_size, small, 0) == BZ_OK);
    check_restored(restored_size, size);
    return packed_size;
}

/* Short blocks and repetitive ones go to the fallback sort, the others to the main one. */
static void settings(enum sample_kind kind)
{
    static const unsigned sizes[] = { 0, 1, 300, 4000, 11000, 24000 };
    unsigned long hash = 0, total = 0;
    unsigned size;
    int i;

    make_sample(kind, (unsigned char *)plain, SIZE);
    for (i = 0; i < 6; i++) {
        size = round_trip(sizes[i], 1 + (i * 2 + kind) % 9, i % 2 ? 30 : 1, (i + kind) % 2);
        hash = digest(hash, packed, size);
        total += size;
    }
    printf("sample %d: %lu bytes, digest %08lx\n", (int)kind, total, hash);
}

/* Small buffers make both state machines stop and resume everywhere. */
static void streams(unsigned size, unsigned piece, int small)
{
    bz_stream s;
    unsigned packed_size;
    int status, action = BZ_RUN, flushed = 0;

    memset(&s, 0, sizeof s);
    CHECK(BZ2_bzCompressInit(&s, 1, 0, 0) == BZ_OK);
    s.next_in = plain;
    s.next_out = packed;
    do {
        if (action == BZ_RUN) {
            s.avail_in = at_most(piece, size - s.total_in_lo32);
            if (s.avail_in == 0)
                action = BZ_FINISH;
            else if (s.total_in_lo32 > size / 16 && !flushed++)
                action = BZ_FLUSH;
        }
        s.avail_out = piece;
        status = BZ2_bzCompress(&s, action);
        CHECK(status > 0);
        if (status == BZ_RUN_OK)
            action = BZ_RUN;
    } while (status != BZ_STREAM_END);
    packed_size = s.total_out_lo32;
    CHECK(BZ2_bzCompressEnd(&s) == BZ_OK);

    CHECK(BZ2_bzDecompressInit(&s, 0, small) == BZ_OK);
    s.next_in = packed;
    s.next_out = restored;
    do {
        s.avail_in = at_most(piece, packed_size - s.total_in_lo32);
        s.avail_out = piece;
    } while ((status = BZ2_bzDecompress(&s)) == BZ_OK);
    CHECK(status == BZ_STREAM_END);
    check_restored(s.total_out_lo32, size);
    CHECK(BZ2_bzDecompressEnd(&s) == BZ_OK);
    printf("pieces of %u: %u bytes, digest %08lx\n", piece, packed_size, digest(0, packed, packed_size));
}

static void damage(void)
{
    unsigned size = round_trip(2000, 1, 0, 0), restored_size, at;
    unsigned long hash = 0;
    int status, refused = 0;

    for (at = 0; at < size * 8; at += 1 + at / 30) {
        packed[at / 8] ^= 0x80 >> at % 8;
        restored_size = 4000;
        status = BZ2_bzBuffToBuffDecompress(restored, &restored_size, packed, size, at % 2, 0);
        refused += status != BZ_OK;
        hash = digest(hash, &status, sizeof status);
        packed[at / 8] ^= 0x80 >> at % 8;
    }
    restored_size = 100;
    CHECK(BZ2_bzBuffToBuffDecompress(restored, &restored_size, packed, size, 0, 0) == BZ_OUTBUFF_FULL);
    restored_size = ROOM;
    CHECK(BZ2_bzBuffToBuffDecompress(restored, &restored_size, packed, size / 2, 0, 0) == BZ_UNEXPECTED_EOF);
    printf("damage: %d refused, %08lx\n", refused, hash);
}

static void files(void)
{
    FILE *file = tmpfile();
    BZFILE *stream;
    unsigned read, written;
    int error, size, unused_size;
    void *unused;

    CHECK(file != NULL);
    stream = BZ2_bzWriteOpen(&error, file, 2, 0, 0);
    BZ2_bzWrite(&error, stream, plain, 7000);
    BZ2_bzWrite(&error, stream, plain + 7000, 8000);
    BZ2_bzWriteClose(&error, stream, 0, &read, &written);
    CHECK(error == BZ_OK);
    fputs("tail", file);
    rewind(file);

    stream = BZ2_bzReadOpen(&error, file, 0, 0, NULL, 0);
    size = BZ2_bzRead(&error, stream, restored, ROOM);
    CHECK(error == BZ_STREAM_END);
    check_restored((unsigned)size, 15000);
    BZ2_bzReadGetUnused(&error, stream, &unused, &unused_size);
    printf("file: %u to %u bytes, then \"%.*s\"\n", read, written, unused_size, (char *)unused);
    BZ2_bzReadClose(&error, stream);
    fclose(file);
}

int main(void)
{
    int round, kind;

    for (round = 0; round < ROUNDS; round++) {
        for (kind = 0; kind < SAMPLE_KINDS; kind++)
            settings((enum sample_kind)kind);
        make_sample(PROSE, (unsigned char *)plain, SIZE);
        streams(SIZE, 4096, 0);
        streams(3000, 1, 0);
        streams(3000, 3, 1);
        damage();
        files();
    }
    return 0;
}
