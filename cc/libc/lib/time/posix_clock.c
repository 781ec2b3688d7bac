/* POSIX's ways to read the time and to wait. */
#include "../system/syscall.h"
#include <errno.h>
#include <sys/time.h>
#include <sys/times.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec *now) {
    return __syscall(SYS_clock_gettime, clock, now);
}

int clock_getres(clockid_t clock, struct timespec *resolution) {
    struct timespec now;
    if (__syscall(SYS_clock_gettime, clock, &now) < 0) return -1;
    if (resolution) *resolution = (struct timespec){0, 1};
    return 0;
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

int clock_nanosleep(clockid_t clock, int flags, const struct timespec *time,
                    struct timespec *left) {
    struct timespec now, duration = *time;
    if (clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC) return EINVAL;
    if (flags & TIMER_ABSTIME) {
        if ((unsigned long)time->tv_nsec >= 1000000000) return EINVAL;
        __syscall(SYS_clock_gettime, clock, &now);
        int borrows = time->tv_nsec < now.tv_nsec;
        if (time->tv_sec < now.tv_sec + borrows) return 0;
        duration.tv_sec -= now.tv_sec + borrows;
        duration.tv_nsec += 1000000000 * borrows - now.tv_nsec;
        left = 0;
    }
    return __syscall(SYS_nanosleep, &duration, left) < 0 ? errno : 0;
}

unsigned sleep(unsigned seconds) {
    struct timespec duration = {seconds, 0};
    return __syscall(SYS_nanosleep, &duration, &duration) < 0 ? duration.tv_sec : 0;
}

int usleep(useconds_t microseconds) {
    struct timespec duration = {microseconds / 1000000, microseconds % 1000000 * 1000};
    return __syscall(SYS_nanosleep, &duration, 0);
}
