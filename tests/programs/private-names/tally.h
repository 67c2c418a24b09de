/* Each file that includes this has a count of its own. */
static int tally(void)
{
    static int calls;
    return ++calls;
}
