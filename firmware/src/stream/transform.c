/* The DFT of a frame of two hops, and the way back. Time runs from the middle of the frame. */
#include "../generated/tables.h"
#include "state.h"

void pcg_analyse(const float *frame, Complex *X) {
    float even[HOP], odd[HOP];
    for (int n = 0; n < HOP; n++) { /* cosines see only the even part, and sines the odd */
        even[n] = WINDOW[HOP + n] * (frame[HOP + n] + frame[HOP - 1 - n]);
        odd[n] = WINDOW[HOP + n] * (frame[HOP + n] - frame[HOP - 1 - n]);
    }
    for (int k = 0; k < BINS; k++)
        X[k] = (Complex){pcg_dot(even, COSINES[k], HOP), -pcg_dot(odd, SINES[k], HOP)};
}

/* Write the sound of these bins, windowed again for the overlap-add. */
void pcg_synthesise(const Complex *X, float *frame) {
    float even[HOP] = {0}, odd[HOP] = {0};
    for (int k = 0; k < BINS; k++) {
        const Complex mirrored = scaled(0 < k && k < HOP ? 1.0f / HOP : 0.5f / HOP, X[k]);
        for (int n = 0; n < HOP; n++) {
            even[n] += mirrored.re * COSINES[k][n];
            odd[n] -= mirrored.im * SINES[k][n];
        }
    }
    for (int n = 0; n < HOP; n++) {
        frame[HOP + n] = WINDOW[HOP + n] * (even[n] + odd[n]);
        frame[HOP - 1 - n] = WINDOW[HOP + n] * (even[n] - odd[n]);
    }
}
