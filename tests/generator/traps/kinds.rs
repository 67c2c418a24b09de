//! Patterns for each [`Kind`]. They may use its prelude.

use super::super::Kind;

pub fn patterns_of(kind: Kind) -> &'static [&'static str] {
    match kind {
        Kind::Shadows => SHADOWS,
        Kind::Members => MEMBERS,
        Kind::Threads => THREADS,
        Kind::Attributes => ATTRIBUTES,
        Kind::Configurations => CONFIGURATIONS,
    }
}

const SHADOWS: &[&str] = &[
    // The caller gives the callee's typedef another meaning.
    "typedef unsigned @word;
static unsigned @digits(@word v) { unsigned n = 0; while (v) { v /= 10; n++; } return n; }
static void @run(void)
{ `typedef unsigned char @word;|` @word i; for (i = 0; i < 9; i++) mix(@digits(NUMBER * 1000u * i)); }",
    // Or its tag.
    "struct @item { TYPE a, b; };
static struct @item @items[4] = { { NUMBER, NUMBER }, { NUMBER, NUMBER }, { NUMBER, NUMBER } };
static unsigned @second(const void *p) { return ((const struct @item *)p)->b; }
static void @run(void)
{ struct `@item|@other` { TYPE b, a; } own = { 1, 2 }; int i; for (i = 0; i < 4; i++) mix(@second(&@items[i])); mix(own.a); }",
    // A declaration hides an enumerator, but only after the call.
    "enum { @most = 3 };
static unsigned @clamp(unsigned v) { if (v > @most) return @most; return v; }
static void @run(void)
{ unsigned i; for (i = 0; i < 8; i++) { unsigned c = @clamp(i); unsigned `@most|spare` = NUMBER + i; mix(c * @most + @most % 7u); } }",
    // A variable hides the typedef.
    "typedef struct @node { struct @node *next; } @node;
static @node @pool[3] = { { @pool + 1 }, { @pool + 2 }, { 0 } };
static unsigned @length(@node *p) { unsigned n = NUMBER; while (p) { n++; p = p->next; } return n; }
static void @run(void) { @node *at, *`@node|spare` = 0; for (at = @pool; at; at = at->next) mix(@length(at)); }",
    // The callee measures its own name.
    "static unsigned @column_after(unsigned indent) { return indent + (unsigned)sizeof `__func__|indent`; }
static void @run(void) { unsigned i; for (i = 0; i < 9; i++) mix(@column_after(i)); }",
    // A type is complete only after the caller.
    "static unsigned @size(void);
static void @run(void) { unsigned i; for (i = 0; i < 9; i++) mix(i + @size()); }
struct @blob { TYPE cells[NUMBER]; };
static unsigned @size(void) { return (unsigned)sizeof(`struct @blob|TYPE`); }",
];

const MEMBERS: &[&str] = &[
    // The last member reaches into the room that a union gives it.
    "struct @list { unsigned n, item[`1|8`]; };
static union { struct @list list; unsigned room[9]; } @store;
static void @push(struct @list *p, unsigned x) { p->item[p->n++] = x; }
static unsigned @total(const struct @list *p) { unsigned i, s = 0; for (i = 0; i < p->n; i++) s += p->item[i]; return s; }
static void @run(void)
{ unsigned i; for (i = 1; i <= 8; i++) @push(&@store.list, i + NUMBER); mix(@total(&@store.list)); mix(@store.room[7]); }",
    // Or into the room that `malloc` gives it.
    "struct @list { unsigned n; TYPE item[1]; };
static void @step(struct @list *p, TYPE *last) { *last CHANGE; p->item[p->n] CHANGE; mix(*last); }
static void @run(void)
{
    struct @list *p = calloc(1, sizeof *p + 4 * sizeof(TYPE));
    if (!p) abort();
    for (p->n = 0; p->n < 4; p->n++) @step(p, p->item + `2|4`);
    free(p);
}",
    // A loop writes one member of a union and reads another.
    "static void @run(void)
{
    union overlay u = { { NUMBER, NUMBER } };
    unsigned i, sum = 0;
    for (i = 0; i < 6; i++) { u.`halves[1]|parts.high` CHANGE; sum += u.words[0] * 3u; u.bytes[i] CHANGE; }
    mix(sum + u.parts.high);
}",
    // A pointer to a member leads back to its struct.
    "#include <stddef.h>
struct @box { unsigned key; TYPE value; };
static void @step(TYPE *p) { *p CHANGE; `((struct @box *)((char *)p - offsetof(struct @box, value)))->key++;|` }
static void @run(void)
{ struct @box box = { NUMBER, NUMBER }; int i; for (i = 0; i < 5; i++) { @step(&box.value); mix(box.key + box.value); } }",
    // A struct and one of its members go to one call.
    "struct @box { TYPE a, b; };
static void @step(struct @box *box, TYPE *p) { int i; for (i = 0; i < 5; i++) { *p CHANGE; box->a += box->b; } }
static void @run(void)
{ struct @box box = { NUMBER, NUMBER }; TYPE v = 1; @step(&box, &`box.b|v`); @step(&box, &`box.a|v`); mix(box.a + box.b + v); }",
    // Two structs of a union begin alike.
    "static union { struct { TYPE tag, x; } one; struct { TYPE tag, y; } other; } @either;
static void @run(void)
{ int i; for (i = 0; i < 5; i++) { @either.one.tag CHANGE; mix(@either.other.`tag|y`); @either.other.y CHANGE; } }",
];

/// `changed` is shared with the server, so every wait is in a loop and every wake-up goes to all.
const THREADS: &[&str] = &[
    // The worker publishes a local, and waits until `main` has written it.
    "struct @job { TYPE question, answer, done; };
static struct @job *@pending;
static void *@client(void *result)
{
    struct @job job;
    job.question = NUMBER; job.answer = 0; job.done = 0;
    pthread_mutex_lock(&lock);
    @pending = &job;
    pthread_cond_broadcast(&changed);
    while (`!job.done|@pending`) pthread_cond_wait(&changed, &lock);
    pthread_mutex_unlock(&lock);
    *(unsigned *)result = job.answer;
    return NULL;
}
static void @run(void)
{
    pthread_t thread;
    unsigned result = 0;
    if (pthread_create(&thread, NULL, @client, &result)) abort();
    pthread_mutex_lock(&lock);
    while (!@pending) pthread_cond_wait(&changed, &lock);
    @pending->answer = @pending->question + NUMBER;
    @pending->done = 1;
    @pending = NULL;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
    pthread_join(thread, NULL);
    mix(result);
}",
    // The worker and `main` take turns at a local or a heap object.
    "struct @game { TYPE score; unsigned turn; };
static void @play(struct @game *game, unsigned side)
{
    int i;
    pthread_mutex_lock(&lock);
    for (i = 0; i < 4; i++) {
        while (game->turn != side) pthread_cond_wait(&changed, &lock);
        game->score = game->score * 3u + side;
        game->turn = !side;
        pthread_cond_broadcast(&changed);
    }
    pthread_mutex_unlock(&lock);
}
static void *@partner(void *game) { @play(game, 1); return NULL; }
static void @run(void)
{
    pthread_t thread;
    struct @game own, *heap = malloc(sizeof own), *game = `&own|heap`;
    if (!heap) abort();
    game->score = NUMBER; game->turn = 0;
    if (pthread_create(&thread, NULL, @partner, game)) abort();
    @play(game, 0);
    pthread_join(thread, NULL);
    mix(game->score);
    free(heap);
}",
    // Two threads are inside one recursion at once, each with its own variable.
    "static unsigned @arrived;
static void @meet(void)
{
    pthread_mutex_lock(&lock);
    @arrived++;
    pthread_cond_broadcast(&changed);
    while (@arrived < 2) pthread_cond_wait(&changed, &lock);
    pthread_mutex_unlock(&lock);
}
static void @walk(TYPE *p, int n) { *p CHANGE; if (n > 0) { @walk(p, n - 1); @walk(p, n - 1); } else `@meet()|*p += 1`; }
static void *@worker(void *result) { TYPE v = NUMBER; @walk(&v, 2); *(unsigned *)result = v; return NULL; }
static void @run(void)
{
    pthread_t thread;
    unsigned result = 0;
    TYPE v = NUMBER;
    if (pthread_create(&thread, NULL, @worker, &result)) abort();
    @walk(&v, 3);
    pthread_join(thread, NULL);
    mix(v); mix(result);
}",
    // The worker finds the local or heap object through a global, and works between two stores to it.
    "static TYPE *@slot;
static void *@worker(void *nothing)
{ pthread_mutex_lock(&lock); *@slot CHANGE; mix(*@slot); pthread_mutex_unlock(&lock); return nothing; }
static void @run(void)
{
    pthread_t thread;
    TYPE own, *heap = malloc(sizeof own), *p = `&own|heap`;
    if (!heap) abort();
    pthread_mutex_lock(&lock);
    if (pthread_create(&thread, NULL, @worker, NULL)) abort();
    @slot = p;
    *p = NUMBER;
    pthread_mutex_unlock(&lock);
    pthread_join(thread, NULL);
    `*p = NUMBER;|`
    mix(*p);
    @slot = NULL;
    free(heap);
}",
];

const ATTRIBUTES: &[&str] = &[
    // The compiler believes that the call leaves alone what the caller keeps for the same helper.
    "static void @walk(unsigned *sum, unsigned n) { *sum += n; if (n) { @walk(sum, n - 1); @walk(sum, n - 1); } }
__attribute__((`const|pure`, noinline)) static unsigned @weight(unsigned n) { unsigned s = 0; @walk(&s, n); return s; }
static void @run(void)
{
    unsigned n = 2 + (checksum & 1u), weight, own, rare = 0;
    if (checksum == NUMBER) { @walk(&rare, n); mix(rare); return; }
    weight = @weight(n);
    own = 0;
    @walk(&own, n + 1);
    printf(\"%u %u\\n\", weight, own);
}",
    // A recursion through a pointer cannot be inlined once it is direct.
    "static unsigned (*@next)(unsigned);
__attribute__((`always_inline|unused`)) static __inline__ unsigned @step(unsigned n) { return n ? n + @next(n - 1) : NUMBER; }
static void @run(void) { @next = @step; mix(@next(3 + (checksum & 3u))); }",
    // Only a call through a pointer may drop the result.
    "__attribute__((`warn_unused_result|noinline`)) static unsigned @put(unsigned n) { mix(n); mix(NUMBER); return checksum; }
static void @each(unsigned (*f)(unsigned), unsigned n) { unsigned i; for (i = 0; i < n; i++) f(i); if (n > 1) @each(f, n / 2); }
static void @run(void) { @each(@put, 4 + (checksum & 1u)); }",
    // A `pure` function reads what a loop writes.
    "static TYPE @level;
__attribute__((pure, `noinline|noipa`)) static unsigned @read(const TYPE *p) { return *p + @level; }
static void @run(void) { TYPE v = NUMBER; int i; for (i = 0; i < 5; i++) { `v|@level` CHANGE; mix(@read(&v)); } }",
];

const CONFIGURATIONS: &[&str] = &[
    // A struct has one more member, which only functions with a group in them use.
    "struct @tally {
    unsigned sum, count;
#ifdef ALT
    unsigned tag;
#endif
};
static struct @tally @fresh(void)
{
    struct @tally t = { 0, 0 };
#ifdef ALT
    t.tag = NUMBER;
#endif
    return t;
}
static void @show(struct @tally t)
{
#ifdef ALT
    mix(t.tag);
#endif
    mix(t.sum + t.count);
}
static void @reset(struct @tally *t, unsigned n) { t->sum = n; t->count = 0; if (n > 0) { @reset(t, n - 1); t->count++; `@reset(t, n - 1);|` } }
static void @run(void) { struct @tally t = @fresh(); unsigned i; for (i = 0; i < 3; i++) @reset(&t, i); @show(t); }",
    // A member has another type.
    "static struct record @files[2];
static void @grow(struct record *r, int n) { int i; for (i = 0; i < n; i++) r->`size|key` += 9000u + NUMBER; }
static void @run(void) { int k; for (k = 0; k < 2; k++) @grow(@files + k, 50); mix(@files[0].size); mix(@files[1].key); }",
    // A conversion does nothing in one configuration.
    "#ifdef ALT
typedef `float|unsigned char` @number;
#else
typedef `double|unsigned` @number;
#endif
static @number @keep(@number x) { return x; }
static void @run(void)
{ unsigned i; for (i = 0; i < 5; i++) { unsigned wide = 16777217u + 2u * i; @number n = wide; mix((unsigned)n); mix((unsigned)@keep(wide)); } }",
    // A callback is declared early in one configuration only.
    "#ifdef ALT
static unsigned @up(unsigned), @down(unsigned);
#endif
static void @map(unsigned (*f)(unsigned), unsigned n) { unsigned i; for (i = 0; i < n; i++) mix(f(i)); if (n > 1) @map(f, n / 2); }
static unsigned @up(unsigned x) { return x + NUMBER; }
#ifdef ALT
static unsigned @down(unsigned x) { return x - NUMBER; }
#else
static unsigned @down(unsigned x) { return x ^ NUMBER; }
#endif
static void @run(void) { @map(@up, 5); @map(`@down|@up`, 6); }",
    // A macro is a storage class, or nothing.
    "#ifdef ALT
#define @STORAGE `register|static`
#else
#define @STORAGE
#endif
static unsigned @sum(void) { @STORAGE unsigned i; @STORAGE unsigned s = 0; for (i = 0; i < NUMBER; i++) s += i; return s; }
static void @run(void) { mix(@sum()); mix(@sum()); }",
];
