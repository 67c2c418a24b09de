/* Works zlib through its whole interface, and prints a digest of each result. Writes a file in the current folder. */
#include "sample.h"
#include "zlib.h"

#ifndef ROUNDS
#define ROUNDS 1
#endif

#define SIZE 70000 /* more than two windows, so that the window slides */
#define ROOM (2 * SIZE)

static unsigned char plain[SIZE], packed[ROOM], restored[ROOM];

static uInt at_most(uInt limit, size_t size)
{
    return size < limit ? (uInt)size : limit;
}

/* Compress what the stream has not yet read of `size` bytes, handing over both buffers in pieces. */
static void deflate_pieces(z_stream *z, size_t size, uInt piece, int flush, int last)
{
    int status, at_end;

    do {
        z->next_in = plain + z->total_in;
        z->avail_in = at_most(piece, size - z->total_in);
        at_end = z->total_in + z->avail_in == size;
        do {
            z->next_out = packed + z->total_out;
            z->avail_out = at_most(piece, ROOM - z->total_out);
            status = deflate(z, at_end ? last : flush);
            CHECK(status != Z_STREAM_ERROR);
        } while (z->avail_out == 0 && status != Z_STREAM_END);
    } while (!at_end);
}

static int inflate_pieces(z_stream *z, size_t size, uInt piece)
{
    int status;

    do {
        z->next_in = packed + z->total_in;
        z->avail_in = at_most(piece, size - z->total_in);
        z->next_out = restored + z->total_out;
        z->avail_out = at_most(piece, ROOM - z->total_out);
        status = inflate(z, Z_NO_FLUSH);
    } while (status == Z_OK);
    return status;
}

static void check_restored(size_t size, size_t expected)
{
    CHECK(size == expected && memcmp(plain, restored, size) == 0);
    memset(restored, 0, size);
}

static uLong round_trip(size_t size, int level, int window, int memory, int strategy, uInt piece, int flush)
{
    z_stream z;
    uLong packed_size;

    memset(&z, 0, sizeof z);
    CHECK(deflateInit2(&z, level, Z_DEFLATED, window, memory, strategy) == Z_OK);
    deflate_pieces(&z, size, piece, flush, Z_FINISH);
    packed_size = z.total_out;
    CHECK(deflateEnd(&z) == Z_OK);

    CHECK(inflateInit2(&z, window) == Z_OK);
    CHECK(inflate_pieces(&z, packed_size, piece) == Z_STREAM_END);
    check_restored(z.total_out, size);
    CHECK(inflateEnd(&z) == Z_OK);
    return packed_size;
}

static void settings(enum sample_kind kind)
{
    static const int flushes[] = { Z_NO_FLUSH, Z_PARTIAL_FLUSH, Z_SYNC_FLUSH, Z_FULL_FLUSH, Z_BLOCK };
    static const int windows[] = { 15, -15, 31, 9, -11 };
    unsigned long hash = 0, total = 0, size;
    int i;

    make_sample(kind, plain, SIZE);
    for (i = 0; i < 20; i++) {
        if (i < 10)
            size = round_trip(i % 3 ? SIZE / 4 : SIZE, i, 15, 8, Z_DEFAULT_STRATEGY, ROOM, Z_NO_FLUSH);
        else if (i < 15) /* every strategy, wrapper and kind of flush */
            size = round_trip(SIZE / 3, 6, windows[i % 5], i - 9, i % 5, 1500, flushes[(i + kind) % 5]);
        else /* tiny inputs, and buffers so small that every state is left and resumed */
            size = round_trip((i - 15) * (i - 15) * 90, i % 4 * 3, windows[i % 5], 9, 0, i - 14, Z_NO_FLUSH);
        hash = digest(hash, packed, size);
        total += size;
    }
    printf("sample %d: %lu bytes, digest %08lx, crc %08lx, adler %08lx\n", (int)kind, total, hash,
           crc32(0, plain + 1, SIZE - 1), adler32(1, plain, SIZE));
}

/* A preset dictionary, a change of level in mid-stream, and copies of both kinds of stream. */
static void dictionary_and_copies(void)
{
    z_stream first, z;
    uLong size;

    memset(&first, 0, sizeof first);
    CHECK(deflateInit(&first, 1) == Z_OK);
    CHECK(deflateSetDictionary(&first, plain + 30000, 2000) == Z_OK);
    CHECK(deflateCopy(&z, &first) == Z_OK);
    deflateEnd(&first);
    z.total_in = 0; /* it has counted the dictionary */
    deflate_pieces(&z, 5000, 4096, Z_NO_FLUSH, Z_BLOCK);
    CHECK(deflateParams(&z, 9, Z_FILTERED) == Z_OK && deflateTune(&z, 8, 16, 64, 100) == Z_OK);
    deflate_pieces(&z, 12000, 4096, Z_NO_FLUSH, Z_FINISH);
    size = z.total_out;
    printf("dictionary: %lu of at most %lu, %08lx\n", size, deflateBound(&z, 12000), digest(0, packed, size));
    deflateEnd(&z);

    CHECK(inflateInit(&first) == Z_OK);
    first.next_in = packed, first.avail_in = (uInt)size;
    first.next_out = restored, first.avail_out = ROOM;
    CHECK(inflate(&first, Z_NO_FLUSH) == Z_NEED_DICT);
    CHECK(inflateSetDictionary(&first, plain + 30000, 2000) == Z_OK);
    CHECK(inflateCopy(&z, &first) == Z_OK);
    inflateEnd(&first);
    CHECK(inflate(&z, Z_FINISH) == Z_STREAM_END);
    check_restored(z.total_out, 12000);
    inflateEnd(&z);
}

static unsigned no_more_input(void *context, z_const unsigned char **data)
{
    (void)context, (void)data;
    return 0;
}

static int append_output(void *context, unsigned char *data, unsigned size)
{
    size_t *used = context;

    memcpy(restored + *used, data, size);
    *used += size;
    return 0;
}

static void callbacks(void)
{
    static unsigned char window[32768];
    z_stream z;
    size_t used = 0;

    memset(&z, 0, sizeof z);
    CHECK(inflateBackInit(&z, 15, window) == Z_OK);
    z.avail_in = (uInt)round_trip(SIZE, 4, -15, 8, Z_DEFAULT_STRATEGY, ROOM, Z_NO_FLUSH);
    z.next_in = packed;
    CHECK(inflateBack(&z, no_more_input, NULL, append_output, &used) == Z_STREAM_END);
    check_restored(used, SIZE);
    inflateBackEnd(&z);
}

static void damage(void)
{
    uLong size = round_trip(6000, 6, 31, 8, Z_DEFAULT_STRATEGY, 2000, Z_FULL_FLUSH), hash = 0, at;
    z_stream z;
    int status, refused = 0, resumed = 0;

    memset(&z, 0, sizeof z);
    CHECK(inflateInit2(&z, 47) == Z_OK);
    for (at = 0; at < size; at += 1 + at / 40) {
        packed[at] ^= 1 << at % 8;
        CHECK(inflateReset(&z) == Z_OK);
        status = inflate_pieces(&z, size, ROOM);
        hash = digest(hash + z.total_out, z.msg, z.msg ? strlen(z.msg) : 0);
        refused += status != Z_STREAM_END;
        resumed += status == Z_DATA_ERROR && inflateSync(&z) == Z_OK;
        packed[at] ^= 1 << at % 8;
    }
    inflateEnd(&z);
    printf("damage: %d refused, %d resumed, %08lx\n", refused, resumed, hash);
}

static void conveniences(void)
{
    uLongf size = ROOM, restored_size = ROOM;
    char line[80];
    gzFile file;

    CHECK(compress(packed, &size, plain, 9000) == Z_OK && size <= compressBound(9000));
    CHECK(uncompress(restored, &restored_size, packed, size) == Z_OK);
    check_restored(restored_size, 9000);
    restored_size = 100;
    printf("no room: %s\n", zError(uncompress(restored, &restored_size, packed, size)));
    CHECK(crc32_combine(crc32(0, plain, 777), crc32(0, plain + 777, 999), 999) == crc32(0, plain, 1776));
    CHECK(adler32_combine(adler32(1, plain, 7), adler32(1, plain + 7, 9999), 9999) == adler32(1, plain, 10006));

    CHECK((file = gzopen("sample.gz", "wb7")) != NULL);
    CHECK(gzprintf(file, "%s %d\n", "heading", 42) == 11 && gzputs(file, "second\n") == 7);
    CHECK(gzputc(file, '!') == '!' && gzsetparams(file, 2, Z_RLE) == Z_OK);
    CHECK(gzwrite(file, plain, 30000) == 30000 && gzclose(file) == Z_OK);
    CHECK((file = gzopen("sample.gz", "rb")) != NULL);
    printf("file: %s", gzgets(file, line, sizeof line));
    CHECK(gzseek(file, 7, SEEK_CUR) == 18 && gzgetc(file) == '!' && gzungetc('?', file) == '?');
    CHECK(gzgetc(file) == '?');
    check_restored((size_t)gzread(file, restored, ROOM), 30000);
    CHECK(gzeof(file) && gzrewind(file) == 0 && gzgetc(file) == 'h');
    CHECK(gzclose(file) == Z_OK && remove("sample.gz") == 0);
}

int main(void)
{
    int round, kind;

    for (round = 0; round < ROUNDS; round++) {
        for (kind = 0; kind < SAMPLE_KINDS; kind++)
            settings((enum sample_kind)kind);
        make_sample(PROSE, plain, SIZE);
        dictionary_and_copies();
        callbacks();
        damage();
        conveniences();
    }
    return 0;
}
