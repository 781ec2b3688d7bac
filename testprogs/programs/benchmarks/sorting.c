/* Sorts the same numbers by quicksort, heapsort and radix sort. The argument multiplies
   the work. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void swap(unsigned *a, unsigned *b) {
    unsigned kept = *a;
    *a = *b;
    *b = kept;
}

static void insertion_sort(unsigned *values, int count) {
    for (int next = 1; next < count; next++) {
        unsigned value = values[next];
        int place = next;
        for (; place > 0 && values[place - 1] > value; place--) values[place] = values[place - 1];
        values[place] = value;
    }
}

static void quicksort(unsigned *values, int count) {
    while (count > 8) {
        unsigned pivot = values[count / 2];
        int left = 0, right = count - 1;
        while (left <= right) {
            while (values[left] < pivot) left++;
            while (values[right] > pivot) right--;
            if (left <= right) swap(&values[left++], &values[right--]);
        }
        quicksort(values, right + 1);
        values += left;
        count -= left;
    }
    insertion_sort(values, count);
}

static void sift_down(unsigned *heap, int parent, int count) {
    for (int child; (child = 2 * parent + 1) < count; parent = child) {
        if (child + 1 < count && heap[child] < heap[child + 1]) child++;
        if (heap[parent] >= heap[child]) break;
        swap(&heap[parent], &heap[child]);
    }
}

static void heapsort(unsigned *values, int count) {
    for (int parent = count / 2 - 1; parent >= 0; parent--) sift_down(values, parent, count);
    while (--count > 0) {
        swap(&values[0], &values[count]);
        sift_down(values, 0, count);
    }
}

static void radix_sort(unsigned *values, int count) {
    unsigned *spare = malloc(count * sizeof *spare);
    for (int shift = 0; shift < 32; shift += 4) {
        int starts[17] = {0};
        for (int index = 0; index < count; index++) starts[(values[index] >> shift & 15) + 1]++;
        for (int digit = 1; digit < 16; digit++) starts[digit] += starts[digit - 1];
        for (int index = 0; index < count; index++)
            spare[starts[values[index] >> shift & 15]++] = values[index];
        memcpy(values, spare, count * sizeof *spare);
    }
    free(spare);
}

int main(int argc, char **argv) {
    static void (*const sorts[])(unsigned *, int) = {quicksort, heapsort, radix_sort};
    int count = 100 * (argc > 1 ? atoi(argv[1]) : 1);
    unsigned *values = malloc(count * sizeof *values);
    for (int sort = 0; sort < 3; sort++) {
        unsigned state = 1, checksum = 0;
        for (int index = 0; index < count; index++) {
            state ^= state << 13, state ^= state >> 17, state ^= state << 5;
            values[index] = state;
        }
        sorts[sort](values, count);
        for (int index = 0; index < count; index++) checksum = checksum * 31 + values[index];
        printf("median %u, checksum %08x\n", values[count / 2], checksum);
    }
}

/* expect
output:
median 2013576788, checksum 78b4b727
median 2013576788, checksum 78b4b727
median 2013576788, checksum 78b4b727
*/
