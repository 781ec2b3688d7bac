/* Says that it is ready, and then waits in the way that its argument names. It exits with the
   number of a signal that it catches, but only after `catch`. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static volatile sig_atomic_t caught;
static char plenty[1 << 20];

static void note(int number) { caught = number; }

int main(int argc, char **argv) {
    struct sigaction action = {0};
    action.sa_handler = note;
    if (argc > 2) sigaction(SIGINT, &action, 0);
    int ends[2];
    pipe(ends);
    mkfifo("pipe", 0600);
    puts("ready");
    fflush(stdout);
    while (!caught) {
        if (!strcmp(argv[1], "read")) read(ends[0], plenty, 1);
        if (!strcmp(argv[1], "write")) write(ends[1], plenty, sizeof plenty);
        if (!strcmp(argv[1], "open")) open("pipe", O_WRONLY);
        if (!strcmp(argv[1], "sleep")) sleep(1000);
    }
    return caught;
}
