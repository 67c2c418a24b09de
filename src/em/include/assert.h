/* No include guard: each inclusion follows the NDEBUG of the moment. */
#undef assert

#ifdef NDEBUG
#define assert(condition) ((void)0)
#else
void __bad_assertion(const char *) __attribute__((__noreturn__));
#define assert(condition) ((condition) ? (void)0 : __bad_assertion("assertion failed: " #condition "\n"))
#endif

#if defined __STDC_VERSION__ && __STDC_VERSION__ >= 201112L
#define static_assert _Static_assert
#endif
