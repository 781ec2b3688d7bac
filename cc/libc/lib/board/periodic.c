/* A periodic interrupt, from the first timer. */
#include "timer.h"

void board_every(uint32_t microseconds, board_handler *handler) {
    int interrupt;
    volatile struct timer_unit *unit = find_timer_unit(&interrupt);
    if (!unit) return;
    unit->timers[0].control = 0;
    board_attach(interrupt, microseconds ? handler : 0);
    if (!microseconds) return;
    unit->timers[0].reload = microseconds - 1;
    unit->timers[0].control = ENABLE | RESTART | LOAD | INTERRUPT;
}
