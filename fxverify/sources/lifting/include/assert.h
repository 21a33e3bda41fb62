# undef assert
# ifdef NDEBUG
# define assert(condition) ((void)0)
# else
# define assert(condition) ((condition) ? (void)0 : __builtin_unreachable())
# endif
# if !defined(__cplusplus) && !defined(static_assert)
# define static_assert _Static_assert
# endif
