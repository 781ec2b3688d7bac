/* Inverts a matrix by Gauss-Jordan elimination and multiplies back. The argument multiplies the
 * work. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define ORDER 10

typedef double matrix[ORDER][ORDER];

static void multiply(matrix product, matrix left, matrix right) {
    for (int row = 0; row < ORDER; row++) {
        for (int column = 0; column < ORDER; column++) {
            double sum = 0;
            for (int k = 0; k < ORDER; k++) sum += left[row][k] * right[k][column];
            product[row][column] = sum;
        }
    }
}

/* Returns the determinant. */
static double invert(matrix inverse, matrix original) {
    double work[ORDER][2 * ORDER], determinant = 1;
    for (int row = 0; row < ORDER; row++) {
        for (int column = 0; column < ORDER; column++) {
            work[row][column] = original[row][column];
            work[row][ORDER + column] = row == column;
        }
    }
    for (int step = 0; step < ORDER; step++) {
        int best = step;
        for (int row = step + 1; row < ORDER; row++)
            if (fabs(work[row][step]) > fabs(work[best][step])) best = row;
        double pivot = work[best][step];
        determinant *= best == step ? pivot : -pivot;
        for (int column = step; column < 2 * ORDER; column++) {
            double scaled = work[best][column] / pivot;
            work[best][column] = work[step][column];
            work[step][column] = scaled;
        }
        for (int row = 0; row < ORDER; row++) {
            if (row == step) continue;
            double factor = work[row][step];
            for (int column = step; column < 2 * ORDER; column++)
                work[row][column] -= factor * work[step][column];
        }
    }
    for (int row = 0; row < ORDER; row++)
        for (int column = 0; column < ORDER; column++)
            inverse[row][column] = work[row][ORDER + column];
    return determinant;
}

int main(int argc, char **argv) {
    static matrix original, inverse, product;
    double determinants = 0, error = 0;
    for (int round = argc > 1 ? atoi(argv[1]) : 1; round; round--) {
        for (int row = 0; row < ORDER; row++)
            for (int column = 0; column < ORDER; column++)
                original[row][column] = rand() % 201 / 100.0 - 1;
        determinants += invert(inverse, original);
        multiply(product, original, inverse);
        for (int row = 0; row < ORDER; row++)
            for (int column = 0; column < ORDER; column++)
                error += fabs(product[row][column] - (row == column));
    }
    printf("determinants %.17g, error %.3e\n", determinants, error);
}

/* expect
output:
determinants -0.50640419463350084, error 4.116e-14
*/
