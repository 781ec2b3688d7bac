/* Time in microseconds. */
#ifndef _SYS_TIME_H
#define _SYS_TIME_H

#include <sys/types.h>

struct timeval {
    time_t tv_sec;
    suseconds_t tv_usec;
};

struct timezone {
    int tz_minuteswest, tz_dsttime;
};

#define ITIMER_REAL 0
#define ITIMER_VIRTUAL 1
#define ITIMER_PROF 2

struct itimerval {
    struct timeval it_interval, it_value;
};

#define timerisset(time) ((time)->tv_sec || (time)->tv_usec)
#define timerclear(time) ((time)->tv_sec = (time)->tv_usec = 0)
#define timercmp(a, b, relation) \
    ((a)->tv_sec == (b)->tv_sec ? (a)->tv_usec relation(b)->tv_usec \
                                : (a)->tv_sec relation(b)->tv_sec)
#define timeradd(a, b, sum) __TIMER_SET(sum, (a)->tv_sec + (b)->tv_sec, (a)->tv_usec + (b)->tv_usec)
#define timersub(a, b, difference) \
    __TIMER_SET(difference, (a)->tv_sec - (b)->tv_sec - 1, (a)->tv_usec - (b)->tv_usec + 1000000)
#define __TIMER_SET(time, seconds, microseconds) \
    do { \
        (time)->tv_sec = (seconds); \
        (time)->tv_usec = (microseconds); \
        (time)->tv_sec += (time)->tv_usec / 1000000; \
        (time)->tv_usec %= 1000000; \
    } while (0)

int getitimer(int, struct itimerval *);
int setitimer(int, const struct itimerval *__restrict, struct itimerval *__restrict);
int gettimeofday(struct timeval *__restrict, void *__restrict);
int utimes(const char *, const struct timeval[2]);

#include <sys/select.h>

#endif
