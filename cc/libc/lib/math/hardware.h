/* The floating-point instructions that C cannot express. */

double __hardware_sqrt(double value);
unsigned long __read_fsr(void);
void __write_fsr(unsigned long value);
