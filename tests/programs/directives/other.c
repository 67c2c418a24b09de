int redefines(int *p);
int two_external_heads(int *p);

static int shared;
int *volatile anywhere = &shared;

/* These calls keep their pointers, so the others need a copy of the callee. */
int elsewhere(void)
{
    redefines(anywhere);
    return two_external_heads(anywhere);
}
