/* The interrupt controller, IRQMP, and the handlers that the trap table leads to. */
#include <doc/board.h>

/* The indices of its registers. The last two are the first processor's. */
enum { CLEAR = 3, MASK = 16, FORCE = 32 };

board_handler *volatile __board_handlers[16];

static volatile uint32_t *controller_of(int interrupt) {
    return interrupt >= 1 && interrupt <= 15 ? board_device(BOARD_IRQMP, 0) : 0;
}

int board_attach(int interrupt, board_handler *handler) {
    volatile uint32_t *controller = controller_of(interrupt);
    if (!controller) return -1;
    unsigned before = board_interrupts_off();
    __board_handlers[interrupt] = handler;
    controller[CLEAR] = 1u << interrupt;
    if (handler) controller[MASK] |= 1u << interrupt;
    else controller[MASK] &= ~(1u << interrupt);
    board_interrupts_restore(before);
    return 0;
}

void board_raise(int interrupt) {
    volatile uint32_t *controller = controller_of(interrupt);
    if (controller) controller[FORCE] = 1u << interrupt;
}

void board_sleep(void) { __asm__ volatile("wr %%g0, %%asr19" : : : "memory"); }
