/* Locks and conditions. With one thread, a wait for a lock could never end, so it is EDEADLK. */
#include "../system/syscall.h"
#include <errno.h>
#include <pthread.h>

int pthread_mutexattr_init(pthread_mutexattr_t *attributes) {
    return pthread_mutexattr_settype(attributes, PTHREAD_MUTEX_DEFAULT);
}

int pthread_mutexattr_destroy(pthread_mutexattr_t *attributes) {
    return pthread_mutexattr_init(attributes);
}

int pthread_mutexattr_gettype(const pthread_mutexattr_t *attributes, int *type) {
    *type = attributes->__type;
    return 0;
}

int pthread_mutexattr_settype(pthread_mutexattr_t *attributes, int type) {
    if (type < PTHREAD_MUTEX_NORMAL || type > PTHREAD_MUTEX_ERRORCHECK) return EINVAL;
    attributes->__type = type;
    return 0;
}

int pthread_mutex_init(pthread_mutex_t *mutex, const pthread_mutexattr_t *attributes) {
    *mutex = (pthread_mutex_t){.__type = attributes ? attributes->__type : PTHREAD_MUTEX_DEFAULT};
    return 0;
}

int pthread_mutex_destroy(pthread_mutex_t *mutex) { return mutex->__depth ? EBUSY : 0; }

int pthread_mutex_lock(pthread_mutex_t *mutex) {
    return pthread_mutex_trylock(mutex) ? EDEADLK : 0;
}

int pthread_mutex_trylock(pthread_mutex_t *mutex) {
    if (mutex->__depth && mutex->__type != PTHREAD_MUTEX_RECURSIVE) return EBUSY;
    mutex->__depth++;
    return 0;
}

int pthread_mutex_unlock(pthread_mutex_t *mutex) {
    if (!mutex->__depth) return mutex->__type == PTHREAD_MUTEX_NORMAL ? 0 : EPERM;
    mutex->__depth--;
    return 0;
}

int pthread_rwlock_init(pthread_rwlock_t *lock, const pthread_rwlockattr_t *attributes) {
    (void)attributes;
    lock->__readers = 0;
    return 0;
}

int pthread_rwlock_destroy(pthread_rwlock_t *lock) { return lock->__readers ? EBUSY : 0; }

int pthread_rwlock_rdlock(pthread_rwlock_t *lock) {
    return pthread_rwlock_tryrdlock(lock) ? EDEADLK : 0;
}

int pthread_rwlock_wrlock(pthread_rwlock_t *lock) {
    return pthread_rwlock_trywrlock(lock) ? EDEADLK : 0;
}

int pthread_rwlock_tryrdlock(pthread_rwlock_t *lock) {
    if (lock->__readers < 0) return EBUSY;
    lock->__readers++;
    return 0;
}

int pthread_rwlock_trywrlock(pthread_rwlock_t *lock) {
    if (lock->__readers) return EBUSY;
    lock->__readers = -1;
    return 0;
}

int pthread_rwlock_unlock(pthread_rwlock_t *lock) {
    if (!lock->__readers) return EPERM;
    lock->__readers += lock->__readers < 0 ? 1 : -1;
    return 0;
}

int pthread_condattr_init(pthread_condattr_t *attributes) {
    return pthread_condattr_setclock(attributes, CLOCK_REALTIME);
}

int pthread_condattr_destroy(pthread_condattr_t *attributes) {
    return pthread_condattr_init(attributes);
}

int pthread_condattr_setclock(pthread_condattr_t *attributes, clockid_t clock) {
    if (clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC) return EINVAL;
    attributes->__clock = clock;
    return 0;
}

int pthread_cond_init(pthread_cond_t *condition, const pthread_condattr_t *attributes) {
    condition->__clock = attributes ? attributes->__clock : CLOCK_REALTIME;
    return 0;
}

/* Nobody can be waiting for a condition that the one thread is using otherwise. */
int pthread_cond_signal(pthread_cond_t *condition) {
    (void)condition;
    return 0;
}

int pthread_cond_broadcast(pthread_cond_t *condition) { return pthread_cond_signal(condition); }
int pthread_cond_destroy(pthread_cond_t *condition) { return pthread_cond_signal(condition); }

/* Only a signal's handler can change what is waited for. */
int pthread_cond_wait(pthread_cond_t *condition, pthread_mutex_t *mutex) {
    (void)condition, (void)mutex;
    __syscall(SYS_pause);
    return 0;
}

int pthread_cond_timedwait(pthread_cond_t *condition, pthread_mutex_t *mutex,
                           const struct timespec *deadline) {
    (void)mutex;
    int error = clock_nanosleep(condition->__clock, TIMER_ABSTIME, deadline, 0);
    return !error ? ETIMEDOUT : error == EINTR ? 0 : error;
}
