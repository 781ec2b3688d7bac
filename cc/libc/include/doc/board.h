/* The LEON3 board of -qbsp=leon3: interrupts, a timer, and the addresses of devices. */
#ifndef _DOC_BOARD_H
#define _DOC_BOARD_H

#include <stdint.h>

/* It runs with interrupts off, and may use floating point. It must not use stdio or malloc while
   the program may be inside them. */
typedef void board_handler(void);

/* Lets an interrupt from 1 to 15 call a handler, or masks it for a null pointer. Returns 0, or -1
   if there is no such interrupt. */
int board_attach(int interrupt, board_handler *handler);

/* Raises an interrupt, as a device would. */
void board_raise(int interrupt);

/* Puts off all interrupts but 15, and returns what board_interrupts_restore takes. */
unsigned board_interrupts_off(void);
void board_interrupts_restore(unsigned before);

/* Stops the processor until an interrupt comes. */
void board_sleep(void);

/* Calls a handler once in each period, from the first timer. A period of 0 stops that. */
void board_every(uint32_t microseconds, board_handler *handler);

/* The time since this or another clock was first read. It uses the second timer, and must be read
   at least once in 71 minutes. */
uint64_t board_microseconds(void);

/* Gaisler's numbers for the devices that the library drives. */
enum { BOARD_APBUART = 0x00c, BOARD_IRQMP = 0x00d, BOARD_GPTIMER = 0x011 };

/* The registers of the first such device on the peripheral bus, or a null pointer. Its interrupt
   goes to `*interrupt` unless that is a null pointer. */
volatile uint32_t *board_device(int number, int *interrupt);

#endif
