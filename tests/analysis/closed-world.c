/* In a whole program, a function whose pointer was lost is concurrent only if other code or a device can get at it.

   options: --whole-program
   calls main: printf ?? action?
   concurrent:

   options: --whole-program -DVECTOR=0xfffe
   concurrent: action

   options: --whole-program --export cell
   concurrent: action
*/
int printf(const char *, ...);

#ifndef VECTOR
#define VECTOR 0
#endif

union cell { long number; void (*code)(void); } cell;

static void action(void) {}

int main(void)
{
    void (**vector)(void) = (void (**)(void))VECTOR;

    cell.number = 1;
    printf("%ld\n", cell.number);
    cell.code = action;
    cell.code();
    if (vector)
        *vector = action;
    return 0;
}
