/* Finds devices by AMBA plug and play. */
#include <doc/board.h>

#define BUS 0x80000000u
#define RECORDS ((const volatile struct record *)(BUS + 0xff000))
#define MOST_RECORDS 16
#define GAISLER 1

struct record {
    uint32_t identity; /* vendor 31:24, device 23:12, interrupt 4:0 */
    uint32_t place;    /* bits 19:8 of the address in 31:20 */
};

volatile uint32_t *board_device(int number, int *interrupt) {
    for (int index = 0; index < MOST_RECORDS; index++) {
        uint32_t identity = RECORDS[index].identity;
        if (identity >> 12 != (uint32_t)(GAISLER << 12 | number)) continue;
        if (interrupt) *interrupt = identity & 31;
        return (volatile uint32_t *)(BUS | RECORDS[index].place >> 20 << 8);
    }
    return 0;
}
