/* A buffer inside a struct does not make the pointers beside it escape, but the struct's own bytes do.

   options:
   calls beside_buffer: fread memcpy first?
   calls read_whole: fread second? ??
   calls copied_over: memcpy first? ??
*/
#include <stdio.h>
#include <string.h>

struct stream { char buffer[8]; void (*flush)(void); };

static void first(void) {}
static void second(void) {}

static void beside_buffer(void)
{
    struct stream s = { "", first };

    if (fread(s.buffer, 1, 4, stdin)) memcpy(s.buffer, "1234567", sizeof s.buffer);
    s.flush();
}

static void read_whole(void)
{
    struct stream s = { "", second };

    if (fread(&s, 1, sizeof s, stdin)) s.flush();
}

static void copied_over(const struct stream *from)
{
    struct stream s = { "", first };

    memcpy(s.buffer, from->buffer, sizeof s);
    s.flush();
}

int main(void)
{
    struct stream s = { "", second };

    beside_buffer(), read_whole(), copied_over(&s);
    return 0;
}
