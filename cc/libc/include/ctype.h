/* Classes of characters, in the C locale. */
#ifndef _CTYPE_H
#define _CTYPE_H

#include <features.h>

__CONST int isalnum(int);
__CONST int isalpha(int);
__CONST int isblank(int);
__CONST int iscntrl(int);
__CONST int isdigit(int);
__CONST int isgraph(int);
__CONST int islower(int);
__CONST int isprint(int);
__CONST int ispunct(int);
__CONST int isspace(int);
__CONST int isupper(int);
__CONST int isxdigit(int);
__CONST int tolower(int);
__CONST int toupper(int);

#ifdef __USE_POSIX
__CONST int isascii(int);
__CONST int toascii(int);
#endif

#endif
