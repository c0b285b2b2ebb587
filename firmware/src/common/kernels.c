#include "kernels.h"

/* Four sums at once spend less on counting, and round less. */
float pcg_dot(const float *a, const float *b, int count) {
    float s0 = 0, s1 = 0, s2 = 0, s3 = 0;
    for (; count >= 4; count -= 4, a += 4, b += 4) {
        s0 += a[0] * b[0];
        s1 += a[1] * b[1];
        s2 += a[2] * b[2];
        s3 += a[3] * b[3];
    }
    for (; count > 0; count--) s0 += *a++ * *b++;
    return (s0 + s1) + (s2 + s3);
}
