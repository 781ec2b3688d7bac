/* What the C library asks of Linux, done by the board: a terminal on the first UART, a heap, a
   clock, and the end of the program. */
#include "../system/syscall.h"
#include <doc/board.h>
#include <errno.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <time.h>

/* The indices of the UART's registers, and their bits. */
enum { DATA, STATUS, CONTROL };
enum { HAS_INPUT = 1, IS_EMPTY = 4 };
enum { RECEIVE = 1, TRANSMIT = 2 };

/* Ctrl-D, which ends the input as on a terminal. */
#define END_OF_INPUT 4
/* What is left to the stack, if the linker script does not say where the heap ends. */
#define STACK_MARGIN 0x10000

extern char end[] __attribute__((__weak__)), _end[] __attribute__((__weak__));
extern char __heap_end[] __attribute__((__weak__));

static long fail(int error) {
    errno = error;
    return -1;
}

static volatile uint32_t *uart_for(uint32_t direction) {
    static volatile uint32_t *uart;
    if (!uart) uart = board_device(BOARD_APBUART, 0);
    if (uart && !(uart[CONTROL] & direction)) uart[CONTROL] |= direction;
    return uart;
}

static long transmit(const char *text, size_t size) {
    volatile uint32_t *uart = uart_for(TRANSMIT);
    if (!uart) return fail(EIO);
    for (size_t index = 0; index < size; index++) {
        while (!(uart[STATUS] & IS_EMPTY)) continue;
        uart[DATA] = (unsigned char)text[index];
    }
    return size;
}

/* Waits for one byte. */
static long receive(char *text, size_t size) {
    volatile uint32_t *uart = uart_for(RECEIVE);
    if (!uart) return fail(EIO);
    if (!size) return 0;
    while (!(uart[STATUS] & HAS_INPUT)) continue;
    *text = uart[DATA];
    return *text != END_OF_INPUT;
}

/* Moves the end of the heap if there is room, and gives where it then is. */
static long move_break(uintptr_t wanted) {
    static uintptr_t current;
    uintptr_t start = (uintptr_t)(_end ? _end : end), limit = (uintptr_t)__heap_end;
    if (!limit) limit = (uintptr_t)__builtin_frame_address(0) - STACK_MARGIN;
    if (!current) current = start;
    if (start && wanted >= start && wanted <= limit) current = wanted;
    return current;
}

static long read_clock(struct timespec *now) {
    uint64_t microseconds = board_microseconds();
    *now = (struct timespec){microseconds / 1000000, microseconds % 1000000 * 1000};
    return 0;
}

static long wait_for(const struct timespec *span) {
    uint64_t until = board_microseconds() + span->tv_sec * 1000000ULL + (span->tv_nsec + 999) / 1000;
    while (board_microseconds() < until) continue;
    return 0;
}

/* Simulators end with the status 0 whatever the registers hold, so any other is also printed. */
static _Noreturn void halt(unsigned char status) {
    if (status) {
        char digits[] = {'0' + status / 100, '0' + status / 10 % 10, '0' + status % 10, '\n'};
        size_t zeros = (status < 100) + (status < 10);
        transmit("exit status ", sizeof "exit status " - 1);
        transmit(digits + zeros, sizeof digits - zeros);
    }
    register unsigned g1 __asm__("g1") = 1, o0 __asm__("o0") = status;
    for (;;) __asm__ volatile("ta 0" : : "r"(g1), "r"(o0));
}

long __syscall(int number, ...) {
    va_list arguments;
    va_start(arguments, number);
    unsigned long first = va_arg(arguments, long), second = va_arg(arguments, long);
    unsigned long third = va_arg(arguments, long);
    va_end(arguments);
    int is_terminal = first <= 2;
    switch (number) {
    case SYS_write: return is_terminal ? transmit((char *)second, third) : fail(EBADF);
    case SYS_read: return is_terminal ? receive((char *)second, third) : fail(EBADF);
    case SYS_close: return is_terminal ? 0 : fail(EBADF);
    case SYS_ioctl: return is_terminal && second == TCGETS ? 0 : fail(ENOTTY);
    case SYS_llseek: return fail(is_terminal ? ESPIPE : EBADF);
    case SYS_brk: return move_break(first);
    case SYS_mmap2: return fail(ENOMEM);
    case SYS_clock_gettime: return read_clock((struct timespec *)second);
    case SYS_nanosleep: return wait_for((struct timespec *)first);
    case SYS_getpid: return 1;
    case SYS_exit_group: halt(first);
    /* No signal can be handled, so each is a crash. */
    case SYS_kill: __builtin_trap();
    default: return fail(ENOSYS);
    }
}
