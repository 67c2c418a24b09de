/* This `struct state` has nothing to do with the counter's. */
struct state { char letters[3]; };

int aside(void)
{
    struct state state = { "ab" };
    return state.letters[1];
}
