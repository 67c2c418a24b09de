/* A function pointer kept in a struct member reaches only the functions stored in that member.

   options:
   calls open_it: open_file? open_pipe?
   calls close_it: close_file?
   calls on_heap: malloc open_pipe? free
   calls copied: close_file?
   calls in_table: open_file? open_pipe?
*/
#include <stdlib.h>

struct ops { int (*open)(void); int (*close)(void); };

static int open_file(void) { return 1; }
static int open_pipe(void) { return 2; }
static int close_file(void) { return 3; }

static struct ops file = { open_file, close_file };
static const struct ops table[] = { { open_file, close_file }, { .open = open_pipe } };

static int open_it(struct ops *ops) { return ops->open(); }
static int close_it(struct ops *ops) { return (*ops->close)(); }
static int in_table(int i) { return table[i].open(); }

static int on_heap(void)
{
    struct ops *ops = malloc(sizeof *ops);
    int result;

    ops->open = open_pipe;
    ops->close = close_file;
    result = ops->open();
    free(ops);
    return result;
}

static int copied(void)
{
    struct ops copy;

    copy = file;
    return copy.close();
}

int main(void)
{
    struct ops pipe = { open_pipe, 0 };

    return open_it(&file) + open_it(&pipe) + close_it(&file) + on_heap() + copied() + in_table(1);
}
