/* The clock, from the second timer, which counts down through all its 32 bits. */
#include "timer.h"

uint64_t board_microseconds(void) {
    static volatile struct timer_unit *unit;
    static uint64_t elapsed;
    unsigned before = board_interrupts_off();
    if (!unit && (unit = find_timer_unit(0))) {
        unit->timers[1].reload = UINT32_MAX;
        unit->timers[1].control = ENABLE | RESTART | LOAD;
    }
    if (unit) elapsed += (uint32_t)(~unit->timers[1].counter - (uint32_t)elapsed);
    uint64_t now = elapsed;
    board_interrupts_restore(before);
    return now;
}
