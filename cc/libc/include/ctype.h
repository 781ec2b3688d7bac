/* Classes of characters, in the C locale. */
#ifndef _CTYPE_H
#define _CTYPE_H

#include <features.h>

__PURE int isalnum(int);
__PURE int isalpha(int);
__PURE int isblank(int);
__PURE int iscntrl(int);
__CONST int isdigit(int);
__PURE int isgraph(int);
__PURE int islower(int);
__PURE int isprint(int);
__PURE int ispunct(int);
__PURE int isspace(int);
__PURE int isupper(int);
__CONST int isxdigit(int);
__PURE int tolower(int);
__PURE int toupper(int);

#ifdef __USE_POSIX
__CONST int isascii(int);
__CONST int toascii(int);
#endif

#endif
