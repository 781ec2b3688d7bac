/* A call's result reaches a floating-point register through memory. It is the same value there as in
   the integer register that it came from. */
volatile unsigned long long inputs[2] = {0x3fc00000, 0x40200000};
float total;

__attribute__((noinline)) unsigned long long fetch(int index) { return inputs[index]; }

__attribute__((noinline)) void add(float value) { total += value; }

int main(void) {
    union { unsigned bits; float value; } first = {fetch(0)}, second = {fetch(1)};
    float a = first.value, b = second.value;
    add(a + b);
    add(a);
    return total != 5.5f;
}
