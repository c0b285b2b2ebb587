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

/* Four neighbouring outputs share all but one of their samples, so each is loaded only once. */
void pcg_correlate(float *y, int count, const float *x, const float *h, int length) {
    for (; count >= 4; count -= 4, x += 4, y += 4) {
        float s0 = 0, s1 = 0, s2 = 0, s3 = 0, x0 = x[0], x1 = x[1], x2 = x[2];
        for (int k = 0; k < length; k++) {
            const float x3 = x[k + 3];
            s0 += h[k] * x0;
            s1 += h[k] * x1;
            s2 += h[k] * x2;
            s3 += h[k] * x3;
            x0 = x1;
            x1 = x2;
            x2 = x3;
        }
        y[0] = s0;
        y[1] = s1;
        y[2] = s2;
        y[3] = s3;
    }
    for (; count > 0; count--) *y++ = pcg_dot(h, x++, length);
}
