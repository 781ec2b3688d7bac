/* POSIX's ways to read the time and to wait. */
#include "../system/syscall.h"
#include <sys/time.h>
#include <sys/times.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec *now) {
    return __syscall(SYS_clock_gettime, clock, now);
}

int gettimeofday(struct timeval *now, void *zone) {
    struct timespec precise;
    if (__syscall(SYS_clock_gettime, CLOCK_REALTIME, &precise) < 0) return -1;
    if (now) *now = (struct timeval){precise.tv_sec, precise.tv_nsec / 1000};
    if (zone) *(struct timezone *)zone = (struct timezone){0, 0};
    return 0;
}

static clock_t ticks(clockid_t clock) {
    struct timespec now;
    if (__syscall(SYS_clock_gettime, clock, &now) < 0) return -1;
    return now.tv_sec * 100UL + now.tv_nsec / 10000000;
}

/* All of the process's time counts as user time. */
clock_t times(struct tms *used) {
    if (used) *used = (struct tms){.tms_utime = ticks(CLOCK_PROCESS_CPUTIME_ID)};
    return ticks(CLOCK_MONOTONIC);
}

int nanosleep(const struct timespec *duration, struct timespec *left) {
    return __syscall(SYS_nanosleep, duration, left);
}

unsigned sleep(unsigned seconds) {
    struct timespec duration = {seconds, 0};
    return __syscall(SYS_nanosleep, &duration, &duration) < 0 ? duration.tv_sec : 0;
}

int usleep(useconds_t microseconds) {
    struct timespec duration = {microseconds / 1000000, microseconds % 1000000 * 1000};
    return __syscall(SYS_nanosleep, &duration, 0);
}
