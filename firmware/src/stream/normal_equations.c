/* Weighted least squares on running sums: the arithmetic of the short filter. */
#include <float.h>

#include "state.h"

#define ORDER DESIGN_ORDER
#define REACH NORMAL_EQUATIONS_CLICK_REACH

/* No block is trusted as if it were cancelled by over 60 dB, where the library allows 100 dB. In
 * float32, the rounding of so heavy a block would swamp what the others have taught. */
#define PRIMARY_FLOOR (10 * NORMAL_EQUATIONS_RESOLUTION)

/* Under pure tones R is singular, and float32's rounding can outweigh the library's ridge, so that
 * there is no Cholesky factor. Only then is this larger one used: it would bias a deep fit. */
#define FALLBACK_RIDGE (256 * FLT_EPSILON)

/* The valid part of a convolution: x starts taps - 1 samples before y. */
void pcg_convolve(float *y, int count, const float *x, const float *h, int taps) {
    float reversed[TAPS];
    for (int k = 0; k < taps; k++) reversed[k] = h[taps - 1 - k];
    pcg_correlate(y, count, x, reversed, taps);
}

/* The sums of a block whose samples all have one weight. u starts taps - 1 samples before d. Each
 * sum is its diagonal neighbour's, but for one sample at each end. */
static void even_sums(float *sums, const float *d, const float *u, int size, int taps, float full) {
    float with_u[TAPS], with_d[TAPS]; /* correlations, from the longest lag to none */
    pcg_correlate(with_u, taps, u, u + taps - 1, size);
    pcg_correlate(with_d, taps, u, d, size);
    for (int i = 0; i < taps; i++) {
        const float *delayed = u + taps - 1 - i;
        sums[AT(i, 0)] = full * with_u[taps - 1 - i];
        sums[AT(taps, i)] = full * with_d[taps - 1 - i];
        for (int j = 1; j <= i; j++) {
            const float *other = u + taps - 1 - j;
            const float ends = delayed[0] * other[0] - delayed[size] * other[size];
            sums[AT(i, j)] = sums[AT(i - 1, j - 1)] + full * ends;
        }
    }
    sums[AT(taps, taps)] = full * pcg_dot(d, d, size);
}

/* Most samples have the full weight. The few that count for less are put right afterwards. */
static void weighted_sums(float *sums, const float *d, const float *u, const float *weight,
                          int size) {
    float full = 0, row[TAPS + 1];
    for (int n = 0; n < size; n++) full = maxf(full, weight[n]);
    even_sums(sums, d, u, size, TAPS, full);
    for (int n = 0; n < size; n++) {
        if (weight[n] < full) {
            for (int i = 0; i <= TAPS; i++) {
                row[i] = i == TAPS ? d[n] : u[n + TAPS - 1 - i];
                const float factor = (weight[n] - full) * row[i];
                for (int j = 0; j <= i; j++) sums[AT(i, j)] += factor * row[j];
            }
        }
    }
}

void pcg_add(Sums *out, const Sums *old, const Sums *more, float keep) {
    for (int k = 0; k < AT(TAPS + 1, 0); k++) out->at[k] = keep * old->at[k] + more->at[k];
}

/* Add up the newest count of a ring of sums. */
void pcg_gather(Sums *out, const Sums *groups, int newest, int count) {
    *out = groups[newest];
    for (int k = 1; k < count; k++)
        pcg_add(out, out, &groups[(newest + DESIGN_GROUPS - k) % DESIGN_GROUPS], 1);
}

/* Solve R w = p by Cholesky's method, in place of the sums. If R is not positive definite, as with
 * no data, make w zero and return false. */
static bool solve(float *w, float *L, int taps) {
    for (int j = 0; j < taps; j++) w[j] = 0;
    for (int j = 0; j < taps; j++) { /* the last row, p, undergoes the forward substitution */
        float *row = &L[AT(j, 0)];
        const float pivot = row[j] - pcg_dot(row, row, j);
        if (!(pivot > SILENCE)) return false;
        row[j] = sqrtf(pivot);
        for (int i = j + 1; i <= taps; i++)
            L[AT(i, j)] = (L[AT(i, j)] - pcg_dot(&L[AT(i, 0)], row, j)) / row[j];
    }
    for (int j = taps - 1; j >= 0; j--) { /* back substitution */
        w[j] = L[AT(taps, j)] / L[AT(j, j)];
        for (int k = 0; k < j; k++) L[AT(taps, k)] -= w[j] * L[AT(j, k)];
    }
    return true;
}

/* Solve with a ridge penalty that grows along the filter. least is a share of R's diagonal. */
static bool solve_with_ridge(float *w, const Sums *sums, float least) {
    const float energy = sums->at[AT(TAPS, TAPS)];
    Sums L = *sums;
    float level = 0;
    for (int k = 0; k < TAPS; k++) level += sums->at[AT(k, k)] / TAPS;
    for (int k = 0; k < TAPS; k++) {
        const float far = 1 + fabsf((float)(k - DESIGN_AHEAD)) / 2;
        const float prior = far * far * far / (NORMAL_EQUATIONS_PRIOR_WIDTH * energy);
        L.at[AT(k, k)] += level * (prior + least);
    }
    return solve(w, L.at, TAPS);
}

/* Write the best weights, and return their likelihood-ratio statistic against no filter at all. */
float pcg_fit(float *w, const Sums *sums) {
    const float energy = sums->at[AT(TAPS, TAPS)];
    if (energy <= TAPS / 2.0f) { /* too few samples to say anything */
        memset(w, 0, TAPS * sizeof *w);
        return 0;
    }
    if (!solve_with_ridge(w, sums, NORMAL_EQUATIONS_LEAST_RIDGE))
        solve_with_ridge(w, sums, FALLBACK_RIDGE);
    const float left = energy - pcg_dot(w, &sums->at[AT(TAPS, 0)], TAPS);
    return (energy - TAPS / 2.0f) * logf(energy / maxf(left, NORMAL_EQUATIONS_RESOLUTION * energy));
}

/* The sums of the newest block, weighted by the inverse spectrum of what w leaves of it. */
void pcg_whitened_sums(Sums *out, const float *d, const float *u, int count, const float *w) {
    const int span = count - ORDER;
    float e[KNOWN], a[ORDER + 1], white[DESIGN_SPAN], weight[DESIGN_SPAN] = {0}, white_u[KEPT_U];
    pcg_convolve(e, count, u, w, TAPS);
    for (int n = 0; n < count; n++) e[n] = d[n] - e[n];
    const float left = pcg_dot(e, e, count), given = pcg_dot(d, d, count);
    const float floor = (NORMAL_EQUATIONS_FLOOR * left + PRIMARY_FLOOR * given) / (float)count;
    even_sums(out->at, e + ORDER, e, span, ORDER, 1); /* of the linear predictor */
    for (int k = 0; k < ORDER; k++) out->at[AT(k, k)] += (float)span * floor;
    solve(a + 1, out->at, ORDER);
    a[0] = 1;
    for (int k = 1; k <= ORDER; k++) a[k] = -a[k];

    pcg_convolve(white, span, e, a, ORDER + 1);
    const float variance =
        pcg_dot(white, white, span) / (float)span + floor * pcg_dot(a, a, ORDER + 1);
    for (int n = 0; n < span && variance > SILENCE; n++) { /* a click counts for less */
        const int first = maxi(n - REACH, 0), near = mini(n + REACH + 1, span) - first;
        const float power = pcg_dot(white + first, white + first, near) / (float)near;
        weight[n] = 1 / maxf(variance, power / NORMAL_EQUATIONS_CLICK_RATIO);
    }
    pcg_convolve(white, span, d, a, ORDER + 1);
    pcg_convolve(white_u, span + TAPS - 1, u, a, ORDER + 1);
    weighted_sums(out->at, white, white_u, weight, span);
}

/* Put the residual that w leaves in place of the primary. */
void pcg_residual_sums(Sums *sums, const float *w) {
    float *p = &sums->at[AT(TAPS, 0)];
    const float explained = pcg_dot(w, p, TAPS);
    for (int i = 0; i < TAPS; i++)
        for (int j = 0; j < TAPS; j++) p[i] -= sums->at[AT(maxi(i, j), mini(i, j))] * w[j];
    p[TAPS] -= explained + pcg_dot(w, p, TAPS);
}
