/* Reads keys from a terminal as an editor does: one at a time, unechoed, and with a timeout. */
#include <stdio.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

int main(void) {
    struct termios cooked, raw;
    struct winsize size;
    if (tcgetattr(0, &cooked) < 0 || ioctl(0, TIOCGWINSZ, &size) < 0) return 1;
    raw = cooked;
    cfmakeraw(&raw);
    raw.c_cc[VMIN] = 0;
    raw.c_cc[VTIME] = 1;
    tcsetattr(0, TCSAFLUSH, &raw);
    char key;
    printf("%d by %d, nothing gives %d\n", size.ws_row, size.ws_col, (int)read(0, &key, 1));
    while (read(0, &key, 1) == 0) continue;
    tcsetattr(0, TCSANOW, &cooked);
    printf("key %d from %s\n", key, ttyname(0));
}
