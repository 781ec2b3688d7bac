/* The settings of terminals. Input and output have one speed. */
#include "syscall.h"
#include <errno.h>
#include <sys/ioctl.h>
#include <termios.h>

static int invalid(void) {
    errno = EINVAL;
    return -1;
}

int tcgetattr(int file, struct termios *settings) {
    return __syscall(SYS_ioctl, file, TCGETS, settings);
}

int tcsetattr(int file, int when, const struct termios *settings) {
    if (when < TCSANOW || when > TCSAFLUSH) return invalid();
    return __syscall(SYS_ioctl, file, TCSETS + when, settings);
}

int tcdrain(int file) { return __syscall(SYS_ioctl, file, TCSBRK, 1); }
int tcflush(int file, int queue) { return __syscall(SYS_ioctl, file, TCFLSH, queue); }

int tcsendbreak(int file, int duration) {
    (void)duration;
    return __syscall(SYS_ioctl, file, TCSBRK, 0);
}

speed_t cfgetospeed(const struct termios *settings) { return settings->c_cflag & CBAUD; }
speed_t cfgetispeed(const struct termios *settings) { return cfgetospeed(settings); }
int cfsetspeed(struct termios *settings, speed_t speed) { return cfsetospeed(settings, speed); }

int cfsetospeed(struct termios *settings, speed_t speed) {
    if (speed & ~CBAUD) return invalid();
    settings->c_cflag = (settings->c_cflag & ~CBAUD) | speed;
    return 0;
}

/* B0 here means the speed of the output. */
int cfsetispeed(struct termios *settings, speed_t speed) {
    return speed == B0 ? 0 : cfsetospeed(settings, speed);
}

void cfmakeraw(struct termios *settings) {
    settings->c_iflag &= ~(IGNBRK | BRKINT | PARMRK | ISTRIP | INLCR | IGNCR | ICRNL | IXON);
    settings->c_oflag &= ~OPOST;
    settings->c_cflag = (settings->c_cflag & ~(CSIZE | PARENB)) | CS8;
    settings->c_lflag &= ~(ECHO | ECHONL | ICANON | ISIG | IEXTEN);
    settings->c_cc[VMIN] = 1;
    settings->c_cc[VTIME] = 0;
}
