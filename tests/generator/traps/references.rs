//! Patterns for `promote` and `specialize`, which every program has.

pub const REFERENCES: &[&str] = &[
    // The caller is entered again while the callee holds its variable.
    "static void @outer(int depth);
static void @inner(TYPE *p, int depth) { *p CHANGE; if (depth > 0) `@outer(depth - 1)|mix(1)`; *p CHANGE; }
static void @outer(int depth) { TYPE v = NUMBER + depth; @inner(&v, depth); mix(v); }
static void @run(void) { @outer(2); }",
    // The callee changes which element the argument names.
    "static unsigned @at;
static void @step(TYPE *p) { *p CHANGE; `@at++|mix(@at)`; }
static void @run(void) { TYPE row[4] = { NUMBER, NUMBER }; @step(&row[@at & 3]); mix(row[0]); mix(row[1]); }",
    // A jump leaves the callee before any copy back.
    "static jmp_buf @exit;
static TYPE @total;
static void @add(TYPE *p, int fails) { *p CHANGE; if (fails) longjmp(@exit, 1); *p CHANGE; }
static void @both(void) { @add(&@total, 0); @add(&@total, `1|0`); }
static void @run(void) { if (setjmp(@exit) == 0) @both(); mix(@total); }",
    // An earlier call has kept the address.
    "static TYPE @other, *@seen = &@other;
static void @keep(TYPE *p) { `@seen = p|mix(*p)`; }
static void @step(TYPE *p) { *p CHANGE; mix(*@seen); *p CHANGE; }
static void @run(void) { TYPE v = NUMBER; @keep(&v); @step(&v); mix(v); @seen = &@other; }",
    // Two calls in one expression change one variable. Either order gives the same sum.
    "static unsigned @step(TYPE *p) { *p CHANGE; return *p; }
static void @run(void) { TYPE v = NUMBER, w = NUMBER; mix(@step(&v) + @step(&`v|w`)); mix(v + w); }",
    // The same variable also goes to a parameter that is no reference.
    "static void @step(TYPE *p, const TYPE *row, unsigned at) { *p CHANGE; mix(row[at]); }
static void @run(void) { TYPE v = NUMBER, w = NUMBER; @step(&v, &`v|w`, fuel / 9); mix(v + w); }",
    // A store that the callee skips would hit memory that is read-only.
    "static const TYPE @fixed[2] = { NUMBER, NUMBER };
static TYPE @cells[2];
static void @maybe(TYPE *p, int is_wanted) { mix(*p); if (is_wanted) *p CHANGE; }
static void @second(TYPE *row, int is_wanted) { @maybe(&row[1], is_wanted); }
static void @run(void) { @second(@cells, 1); @second(`(TYPE *)@fixed|@cells`, 0); mix(@cells[1]); }",
    // A local that a recursion hands down belongs to a function that is recursive itself.
    "static void @walk(TYPE *p, int n) { *p CHANGE; if (n > 0) { @walk(p, n - 1); @walk(p, n - 1); } }
static void @outer(int depth)
{ TYPE v; v = NUMBER + depth; @walk(&v, 2); if (depth > 0) `@outer(depth - 1)|mix(v)`; @walk(&v, 1); mix(v); }
static void @run(void) { @outer(2); }",
    // A callback does not stay the one that was passed.
    "static unsigned @first(unsigned *p) { return *p CHANGE; }
static void @apply(callback *f) { unsigned v = NUMBER, i; for (i = 0; i < 3; i++) { mix(f(&v)); `f = advance|v++`; } }
static void @run(void) { @apply(@first); @apply(advance); }",
];
