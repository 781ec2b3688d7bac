/* The timer unit, GPTIMER. */
#include <doc/board.h>

struct timer_unit {
    uint32_t scaler, scaler_reload, configuration, reserved;
    struct {
        uint32_t counter, reload, control, latch;
    } timers[2];
};

/* The bits of `control`. */
enum { ENABLE = 1, RESTART = 2, LOAD = 4, INTERRUPT = 8 };

/* The unit, counting microseconds, or a null pointer. */
static inline volatile struct timer_unit *find_timer_unit(int *interrupt) {
    const uint32_t usual_megahertz = 40;
    volatile struct timer_unit *unit = (volatile void *)board_device(BOARD_GPTIMER, interrupt);
    /* A boot loader sets the scaler from the clock's frequency, and reset leaves it full or empty. */
    if (unit && (unit->scaler_reload == 0 || unit->scaler_reload >= 0xff))
        unit->scaler_reload = usual_megahertz - 1;
    return unit;
}
