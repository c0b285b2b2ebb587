/* The echoes of the noise: a small weighted least-squares filter at each frequency. */
#include "state.h"

#define FRAMES SUBBAND_FRAMES

/* How many deviations above chance the bins' likelihood-ratio statistics are, together. */
float pcg_broadband_evidence(const Subband *bins) {
    float total = 0;
    for (int k = 0; k < BINS; k++) { /* each is about 1 by chance; no one tone may decide */
        const float statistic = squared(bins[k].p[0]) / (bins[k].R[0][0].re + SILENCE);
        total += minf(statistic, SUBBAND_MOST_EVIDENCE) - 1;
    }
    return total / sqrtf(BINS);
}

/* Return the residual of one bin, and test whether it is still correlated with the reference. */
static Complex cancel(Subband *bin, Complex D, Complex U) {
    Complex E = D;
    float *recent = bin->recent;
    for (int i = FRAMES - 1; i > 0; i--) bin->x[i] = bin->x[i - 1];
    bin->x[0] = U;
    for (int i = 0; i < FRAMES; i++) E = minus(E, product(bin->w[i], bin->x[i]));
    const float now = squared(E) + SUBBAND_FLOOR * squared(D) + SILENCE;
    bin->variance = SUBBAND_SMOOTHING * bin->variance + (1 - SUBBAND_SMOOTHING) * now;
    recent[0] = SUBBAND_RECENT * recent[0] + squared(U) + SILENCE;
    recent[1] = SUBBAND_RECENT * recent[1] + now;
    const float levels = sqrtf(recent[0]) * sqrtf(bin->variance);
    const Complex term = scaled(1 / levels, product(conjugate(U), E));
    bin->shared = plus(scaled(SUBBAND_RECENT, bin->shared), term);
    recent[2] = square(SUBBAND_RECENT) * recent[2] + squared(term) + SILENCE;
    bin->misfit = squared(bin->shared) / recent[2];
    return E;
}

/* Update the sums of one bin, and make one Gauss-Seidel sweep. */
static void learn(Subband *bin, Complex D, float excess, float prior) {
    const float most = SUBBAND_TRUST * bin->recent[0] / bin->recent[1];
    float keep = SUBBAND_FORGETTING;
    if (keep * bin->R[0][0].re * excess > most) keep = most / (bin->R[0][0].re * excess);
    for (int i = 0; i < FRAMES; i++) {
        const Complex weighted = scaled(1 / bin->variance, conjugate(bin->x[i]));
        bin->p[i] = plus(scaled(keep, bin->p[i]), product(weighted, D));
        for (int j = 0; j < FRAMES; j++)
            bin->R[i][j] = plus(scaled(keep, bin->R[i][j]), product(weighted, bin->x[j]));
    }
    for (int i = 0; i < FRAMES; i++) {
        Complex rest = bin->p[i];
        for (int j = 0; j < FRAMES; j++) rest = minus(rest, product(bin->R[i][j], bin->w[j]));
        const float ridge = bin->R[0][0].re * prior * (float)(1 + i * i) + SILENCE;
        rest = minus(rest, scaled(ridge, bin->w[i]));
        bin->w[i] = plus(bin->w[i], scaled(1 / (bin->R[i][i].re + ridge), rest));
    }
}

/* Write to E the primary less the noise that earlier frames taught, and then learn. */
void pcg_cancel_echoes(Subband *bins, const Complex *D, const Complex *U, Complex *E, int frames) {
    for (int k = 0; k < BINS; k++) E[k] = cancel(&bins[k], D[k], U[k]);
    const float memory = minf((float)frames, 1 / (1 - SUBBAND_FORGETTING));
    for (int k = 0; k < BINS; k++) {
        if (squared(D[k]) < SILENCE) continue; /* a mute channel teaches nothing */
        const int first = maxi(k - SUBBAND_NEIGHBOURS, 0);
        const int last = mini(k + SUBBAND_NEIGHBOURS + 1, BINS);
        float misfit = 0;
        for (int near = first; near < last; near++) misfit += bins[near].misfit;
        learn(&bins[k], D[k], misfit / (float)(last - first) - SUBBAND_CHANCE,
              SUBBAND_RIDGE + SUBBAND_PRIOR_FRAMES / memory);
    }
}
