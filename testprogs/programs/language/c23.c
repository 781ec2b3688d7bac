/* The parts of C23 that are in everyday use. */
#include <assert.h>

enum byte : unsigned char { LOW, HIGH = 255 };
constexpr int size = 1'000 / 0b1010;
static_assert(sizeof(enum byte) == 1 && size == 100 && alignof(double) == 8);
static thread_local int table[size] = {};

[[nodiscard]] static bool is_set(const int *pointer, [[maybe_unused]] int spare, int) {
    return pointer != nullptr && *pointer;
}

int main() {
    auto half = 0.5f;
    typeof_unqual(size) count = sizeof half;
    switch (count) {
    case 4:
        table[0] = true;
        [[fallthrough]];
    default:
        int copy = table[0];
        assert(is_set(&copy, 0, 0) && !is_set(nullptr, 0, 0));
    end:
    }
    assert(u8'a' == 97 && _Generic(true, bool: 1, default: 0));
}

/* expect
flags: -std=c2x
*/
