/* The results of failed operations. Each sets errno and raises the matching exception. */
#pragma once

double __domain_error(void);
double __pole_error(int negative);
double __overflow(int negative);
double __underflow(int negative);

/* Rounds the result of a function of floats, which are computed as doubles. */
float __narrowed(double value);
