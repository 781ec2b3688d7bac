/* What a program with one thread can do with pthread.h, and the errors for what it cannot. */
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <stdio.h>

static void initialize(void) { puts("once"); }
static void destroy(void *value) { puts(value); }
static void *work(void *argument) { return argument; }

int main(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, initialize);
    pthread_once(&once, initialize);

    pthread_mutex_t plain = PTHREAD_MUTEX_INITIALIZER, nested;
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_RECURSIVE);
    pthread_mutex_init(&nested, &attributes);
    pthread_mutex_lock(&plain), pthread_mutex_lock(&nested);
    printf("%d %d\n", pthread_mutex_trylock(&plain) == EBUSY, pthread_mutex_lock(&nested));
    pthread_mutex_unlock(&nested), pthread_mutex_unlock(&nested);
    pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
    printf("%d %d\n", pthread_mutex_unlock(&nested) == EPERM,
           pthread_cond_timedwait(&condition, &plain, &(struct timespec){1, 0}) == ETIMEDOUT);

    pthread_t thread;
    int error = pthread_create(&thread, 0, work, 0);
    if (!error) pthread_join(thread, 0); /* with a library that has threads */
    printf("%d\n", !error || error == EAGAIN);
    printf("%d ", !dlopen("missing.so", RTLD_NOW));
    printf("%d ", dlerror() != 0);
    printf("%d\n", dlerror() != 0);

    pthread_key_t key;
    pthread_key_create(&key, destroy);
    pthread_setspecific(key, "destroyed");
    pthread_exit(pthread_getspecific(key));
}

/* expect
output:
once
1 0
1 1
1
1 1 0
destroyed
*/
