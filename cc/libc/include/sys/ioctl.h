/* Control of devices. */
#ifndef _SYS_IOCTL_H
#define _SYS_IOCTL_H

#define TCSBRK 0x20005405
#define TCFLSH 0x20005407
#define TCGETS 0x40245408
#define TCSETS 0x80245409
#define TCSETSW 0x8024540a
#define TCSETSF 0x8024540b
#define FIONREAD 0x4004667f
#define TIOCGWINSZ 0x40087468

struct winsize {
    unsigned short ws_row, ws_col, ws_xpixel, ws_ypixel;
};

int ioctl(int, unsigned long, ...);

#endif
