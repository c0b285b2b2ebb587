/* The small steps that the loops share. */
#ifndef PCG_KERNELS_H
#define PCG_KERNELS_H

#include <math.h>
#include <string.h>

#include "../generated/constants.h"
#include "../pcglib.h"

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "-ffast-math removes the guards against NaN: add -fno-finite-math-only"
#endif

#define SILENCE KERNELS_SILENCE

/* As Python's min and max, these pass on a NaN in their first argument. */
static inline float minf(float a, float b) { return b < a ? b : a; }
static inline float maxf(float a, float b) { return b > a ? b : a; }
static inline int mini(int a, int b) { return b < a ? b : a; }
static inline int maxi(int a, int b) { return b > a ? b : a; }
static inline float clip(float x, float limit) { return minf(maxf(x, -limit), limit); }
static inline float square(float x) { return x * x; }

/* An input sample, made finite and brought within full scale. */
static inline float repaired(float x, float stand_in, pcg_status *status) {
    if (fabsf(x) <= 1) return x;
    if (*status == PCG_OK) *status = PCG_REPAIRED;
    return isfinite(x) ? clip(x, 1) : stand_in;
}

/* The inner product. */
float pcg_dot(const float *a, const float *b, int count);

/* y[n] is the inner product of h with the stretch of x that starts at n. */
void pcg_correlate(float *y, int count, const float *x, const float *h, int length);

/* Put a new sample at the front of a tap vector. */
static inline void shift_in(float *u, int taps, float sample) {
    for (int k = 0; k < taps; k++) {
        float older = u[k];
        u[k] = sample;
        sample = older;
    }
}

#endif
