/* For gcc, with glibc's headers and a stack protector. Given an argument, it smashes its stack. */
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <wchar.h>

_Thread_local int counter = 5;
extern _Thread_local int other;
void *volatile renamed[] = {signal, vscanf, wscanf, fwscanf, vwscanf, vfwscanf, vswscanf};

int main(int argc, char **argv) {
    char copy[8];
    swscanf(L"2", L"%d", &other);
    strcpy(copy, argc > 1 ? argv[1] : "");
    return counter + other + *copy;
}
