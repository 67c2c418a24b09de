#ifndef __DEREFC_INTTYPES_H
#define __DEREFC_INTTYPES_H

#include <stdint.h>

#if _EM_WSIZE == 2
#define __PRI32 "l"
#define __PRIMAX "l"
#else
#define __PRI32 ""
#define __PRIMAX "ll"
#endif
#if _EM_PSIZE == 2
#define __PRIPTR ""
#else
#define __PRIPTR __PRI32
#endif

#define PRId8 "d"
#define PRId16 "d"
#define PRId32 __PRI32 "d"
#define PRId64 "lld"
#define PRIdMAX __PRIMAX "d"
#define PRIdPTR __PRIPTR "d"
#define PRIi8 "i"
#define PRIi16 "i"
#define PRIi32 __PRI32 "i"
#define PRIi64 "lli"
#define PRIiMAX __PRIMAX "i"
#define PRIiPTR __PRIPTR "i"
#define PRIo8 "o"
#define PRIo16 "o"
#define PRIo32 __PRI32 "o"
#define PRIo64 "llo"
#define PRIoMAX __PRIMAX "o"
#define PRIoPTR __PRIPTR "o"
#define PRIu8 "u"
#define PRIu16 "u"
#define PRIu32 __PRI32 "u"
#define PRIu64 "llu"
#define PRIuMAX __PRIMAX "u"
#define PRIuPTR __PRIPTR "u"
#define PRIx8 "x"
#define PRIx16 "x"
#define PRIx32 __PRI32 "x"
#define PRIx64 "llx"
#define PRIxMAX __PRIMAX "x"
#define PRIxPTR __PRIPTR "x"
#define PRIX8 "X"
#define PRIX16 "X"
#define PRIX32 __PRI32 "X"
#define PRIX64 "llX"
#define PRIXMAX __PRIMAX "X"
#define PRIXPTR __PRIPTR "X"
#define SCNd8 "hhd"
#define SCNd16 "hd"
#define SCNd32 __PRI32 "d"
#define SCNd64 "lld"
#define SCNu8 "hhu"
#define SCNu16 "hu"
#define SCNu32 __PRI32 "u"
#define SCNu64 "llu"
#define SCNx8 "hhx"
#define SCNx16 "hx"
#define SCNx32 __PRI32 "x"
#define SCNx64 "llx"

#endif
