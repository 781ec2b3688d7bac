/* Strings and blocks of memory. */
#ifndef _STRING_H
#define _STRING_H

#include <bits/size.h>
#include <features.h>

void *memcpy(void *__restrict, const void *__restrict, size_t);
void *memmove(void *, const void *, size_t);
void *memset(void *, int, size_t);
__PURE int memcmp(const void *, const void *, size_t);
__PURE void *memchr(const void *, int, size_t);

char *strcpy(char *__restrict, const char *__restrict);
char *strncpy(char *__restrict, const char *__restrict, size_t);
char *strcat(char *__restrict, const char *__restrict);
char *strncat(char *__restrict, const char *__restrict, size_t);
size_t strxfrm(char *__restrict, const char *__restrict, size_t);
__PURE int strcmp(const char *, const char *);
__PURE int strncmp(const char *, const char *, size_t);
__PURE int strcoll(const char *, const char *);
__PURE char *strchr(const char *, int);
__PURE char *strrchr(const char *, int);
__PURE char *strpbrk(const char *, const char *);
__PURE char *strstr(const char *, const char *);
__PURE size_t strspn(const char *, const char *);
__PURE size_t strcspn(const char *, const char *);
__PURE size_t strlen(const char *);
char *strtok(char *__restrict, const char *__restrict);
char *strerror(int);

#if defined __USE_POSIX || defined __USE_C23
void *memccpy(void *__restrict, const void *__restrict, int, size_t);
__MALLOC char *strdup(const char *);
__MALLOC char *strndup(const char *, size_t);
#endif

#ifdef __USE_POSIX
#include <strings.h>

char *stpcpy(char *__restrict, const char *__restrict);
char *stpncpy(char *__restrict, const char *__restrict, size_t);
__PURE size_t strnlen(const char *, size_t);
char *strtok_r(char *__restrict, const char *__restrict, char **__restrict);
char *strsep(char **, const char *);
char *strsignal(int);
int strerror_r(int, char *, size_t);
#endif

#ifdef __USE_GNU
void *mempcpy(void *__restrict, const void *__restrict, size_t);
__PURE void *memrchr(const void *, int, size_t);
__PURE void *memmem(const void *, size_t, const void *, size_t);
__PURE char *strchrnul(const char *, int);
__PURE char *strcasestr(const char *, const char *);
#endif

#endif
