/* The clocks. */
#include "../system/syscall.h"
#include <time.h>

time_t time(time_t *result) {
    struct timespec now;
    if (__syscall(SYS_clock_gettime, CLOCK_REALTIME, &now) < 0) now.tv_sec = -1;
    if (result) *result = now.tv_sec;
    return now.tv_sec;
}

clock_t clock(void) {
    struct timespec used;
    if (__syscall(SYS_clock_gettime, CLOCK_PROCESS_CPUTIME_ID, &used) < 0) return -1;
    return (unsigned long)used.tv_sec * CLOCKS_PER_SEC + used.tv_nsec / 1000;
}

int timespec_get(struct timespec *now, int base) {
    return base == TIME_UTC && __syscall(SYS_clock_gettime, CLOCK_REALTIME, now) == 0 ? base : 0;
}

double difftime(time_t later, time_t earlier) { return (double)later - earlier; }
