/* The entry to scanf's interpreter. */
#include <stdarg.h>
#include <stdio.h>

/* Reads from `stream`, or from `text` if that is null. With `wide`, widths and counts are in UTF-8
   characters rather than bytes. */
int __scan(FILE *stream, const char *text, const char *format, va_list arguments, int wide);
