# pragma once
# include <stdint.h>
# define PRId16 "d"
# define PRId32 "d"
# define PRIu32 "u"
# define PRId64 "lld"
