/* The system's log, as on a system without a daemon for it. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <syslog.h>
#include <unistd.h>

extern const char *__program_name;

static const char *sender;
static int options, wanted = LOG_UPTO(LOG_DEBUG);

void openlog(const char *name, int given_options, int facility) {
    (void)facility;
    sender = name;
    options = given_options;
}

void closelog(void) { sender = 0; }

int setlogmask(int mask) {
    int old = wanted;
    if (mask) wanted = mask;
    return old;
}

void vsyslog(int priority, const char *format, va_list arguments) {
    if (!(options & LOG_PERROR) || !(wanted & LOG_MASK(priority & LOG_PRIMASK))) return;
    int error = errno;
    char message[1024], process[16] = "";
    vsnprintf(message, sizeof message, format, arguments);
    if (options & LOG_PID) sprintf(process, "[%d]", getpid());
    const char *slash = strrchr(__program_name, '/'), *own = slash ? slash + 1 : __program_name;
    int has_newline = *message && message[strlen(message) - 1] == '\n';
    dprintf(STDERR_FILENO, "%s%s: %s%s", sender ? sender : own, process, message,
            has_newline ? "" : "\n");
    errno = error;
}

void syslog(int priority, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsyslog(priority, format, arguments);
    va_end(arguments);
}
