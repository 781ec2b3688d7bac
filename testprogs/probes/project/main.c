/* The program of a project that four build systems describe. They find out POINTER_SIZE. */
#include <stdio.h>

double distance(double x, double y);

int main(void) { printf("%g, with pointers of %d bytes\n", distance(3, 4), POINTER_SIZE); }
