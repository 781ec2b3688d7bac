/* The one thread, its keys, and the attributes of those that cannot be made. */
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

#define ONLY_THREAD 1

static struct key {
    int is_used;
    void (*destructor)(void *);
    void *value;
} keys[PTHREAD_KEYS_MAX];

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*start)(void *),
                   void *argument) {
    (void)thread, (void)attributes, (void)start, (void)argument;
    return EAGAIN;
}

int pthread_join(pthread_t thread, void **result) {
    (void)result;
    return thread == ONLY_THREAD ? EDEADLK : ESRCH;
}

int pthread_detach(pthread_t thread) { return thread == ONLY_THREAD ? 0 : ESRCH; }
pthread_t pthread_self(void) { return ONLY_THREAD; }
int pthread_equal(pthread_t first, pthread_t second) { return first == second; }
int sched_yield(void) { return 0; }

int pthread_sigmask(int how, const sigset_t *set, sigset_t *old) {
    return sigprocmask(how, set, old) < 0 ? errno : 0;
}

void pthread_exit(void *result) {
    (void)result;
    for (int round = 0; round < PTHREAD_DESTRUCTOR_ITERATIONS; round++)
        for (struct key *key = keys; key < keys + PTHREAD_KEYS_MAX; key++) {
            void *value = key->value;
            if (!value || !key->destructor) continue;
            key->value = 0;
            key->destructor(value);
        }
    exit(0);
}

int pthread_once(pthread_once_t *has_run, void (*routine)(void)) {
    if (*has_run) return 0;
    *has_run = 1;
    routine();
    return 0;
}

int pthread_key_create(pthread_key_t *key, void (*destructor)(void *)) {
    for (pthread_key_t index = 0; index < PTHREAD_KEYS_MAX; index++) {
        if (keys[index].is_used) continue;
        keys[index] = (struct key){1, destructor, 0};
        *key = index;
        return 0;
    }
    return EAGAIN;
}

static int is_key(pthread_key_t key) { return key < PTHREAD_KEYS_MAX && keys[key].is_used; }

int pthread_key_delete(pthread_key_t key) {
    if (!is_key(key)) return EINVAL;
    keys[key] = (struct key){0};
    return 0;
}

void *pthread_getspecific(pthread_key_t key) { return is_key(key) ? keys[key].value : 0; }

int pthread_setspecific(pthread_key_t key, const void *value) {
    if (!is_key(key)) return EINVAL;
    keys[key].value = (void *)value;
    return 0;
}

int pthread_attr_init(pthread_attr_t *attributes) {
    *attributes = (pthread_attr_t){8 << 20, PTHREAD_CREATE_JOINABLE};
    return 0;
}

int pthread_attr_destroy(pthread_attr_t *attributes) { return pthread_attr_init(attributes); }

int pthread_attr_getdetachstate(const pthread_attr_t *attributes, int *state) {
    *state = attributes->__detach_state;
    return 0;
}

int pthread_attr_setdetachstate(pthread_attr_t *attributes, int state) {
    if (state != PTHREAD_CREATE_JOINABLE && state != PTHREAD_CREATE_DETACHED) return EINVAL;
    attributes->__detach_state = state;
    return 0;
}

int pthread_attr_getstacksize(const pthread_attr_t *attributes, size_t *size) {
    *size = attributes->__stack_size;
    return 0;
}

int pthread_attr_setstacksize(pthread_attr_t *attributes, size_t size) {
    if (size < PTHREAD_STACK_MIN) return EINVAL;
    attributes->__stack_size = size;
    return 0;
}
