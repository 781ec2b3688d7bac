/* POSIX's locking of streams. With one thread, there is nobody to lock out. */
#include <stdio.h>

void flockfile(FILE *stream) { (void)stream; }
int ftrylockfile(FILE *stream) { return (void)stream, 0; }
void funlockfile(FILE *stream) { (void)stream; }
int getc_unlocked(FILE *stream) { return getc(stream); }
int getchar_unlocked(void) { return getchar(); }
int putc_unlocked(int character, FILE *stream) { return putc(character, stream); }
int putchar_unlocked(int character) { return putchar(character); }
