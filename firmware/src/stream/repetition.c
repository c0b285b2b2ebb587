/* Keep what repeats with the heartbeat. */
#include "../generated/tables.h"
#include "state.h"

#define MATCHES REPETITION_MATCHES
#define FORGETTING REPETITION_FORGETTING

/* A past power is kept in 16 bits, which saves a fifth of the state: a float's exponent and eight
 * bits of its fraction. That is right to 0.01 dB at any level. */
static uint16_t packed(float power) {
    uint32_t bits;
    memcpy(&bits, &power, sizeof bits);
    return (uint16_t)((bits + (UINT32_C(1) << 14)) >> 15);
}

static float unpacked(uint16_t kept) {
    const uint32_t bits = (uint32_t)kept << 15;
    float power;
    memcpy(&power, &bits, sizeof power);
    return power;
}

/* Fill lags with 0 and the highest peaks of the autocorrelation, and return how many. */
static int matches(Repetition *state, float level, int *lags) {
    float *envelope = state->envelope, *norms = state->norms, *products = state->products;
    state->mean = FORGETTING * state->mean + (1 - FORGETTING) * level + SILENCE;
    shift_in(envelope, HISTORY, minf(level / state->mean - 1, REPETITION_HIGHEST));
    shift_in(norms, HISTORY, sqrtf(FORGETTING * square(norms[0]) + square(envelope[0]) + SILENCE));
    float likeness[HISTORY], least = 0;
    for (int lag = REPETITION_LEAST_LAG; lag < HISTORY - 1; lag++) {
        products[lag] = FORGETTING * products[lag] + envelope[0] * envelope[lag];
        likeness[lag] = products[lag] / (norms[lag] + REPETITION_LEAST_NORM);
    }
    lags[0] = 0;
    for (int count = 1; count <= MATCHES; count++) {
        int best = 0;
        float height = least;
        for (int lag = REPETITION_LEAST_LAG; lag < HISTORY - 1; lag++) {
            if (likeness[lag] > height) {
                best = lag;
                height = likeness[lag];
            }
        }
        if (!best) return count;
        lags[count] = best;
        least = maxf(least, height / 2); /* a peak under half the highest is none */
        const int last = mini(best + REPETITION_SPACING, HISTORY - 1);
        for (int lag = maxi(best - REPETITION_SPACING, 0); lag <= last; lag++) likeness[lag] = 0;
    }
    return MATCHES + 1;
}

/* The median of the first few values, which it sorts. */
static float median(float *values, int count) {
    for (int i = 1; i < count; i++) {
        for (int j = i; j > 0 && values[j] < values[j - 1]; j--) {
            const float lower = values[j];
            values[j] = values[j - 1];
            values[j - 1] = lower;
        }
    }
    return (values[count / 2] + values[(count - 1) / 2]) / 2;
}

/* Move a running quantile on by one value, and return its ratio to that value. */
static float steady_share(float *level, float value) {
    if (*level == 0) *level = value;
    *level *= expf(REPETITION_STEADY_STEP * (LIMITS_STEADY_QUANTILE - (float)(value < *level)));
    return *level / value;
}

/* Raise the gain of each band, in place, where it would take what repeats. room is the reference's
 * power: what rises with that is noise, even if it repeats. */
void pcg_give_back(Repetition *state, const float *power, const float *room, float *gain) {
    float output[BANDS], total = 0;
    for (int b = 0; b < BANDS; b++) total += output[b] = power[b] * square(gain[b]);
    const float *rows[3] = {power, output, room};
    const int now = state->newest = (state->newest + 1) % HISTORY;
    for (int row = 0; row < 3; row++)
        for (int k = 0; k < WIDE_BANDS; k++)
            state->past[now][row][k] = packed(pcg_dot(WIDE[k], rows[row], BANDS));

    int lags[MATCHES + 1];
    const int count = matches(state, sqrtf(sqrtf(total)), lags);
    float matched[3][WIDE_BANDS][MATCHES + 1] = {{{0}}}, back[BANDS] = {0};
    for (int j = 0; j < count; j++) {
        for (int near = maxi(lags[j] - 1, 0); near < maxi(lags[j] + 2, 3); near++) {
            const int then = (now + HISTORY - near) % HISTORY;
            for (int row = 0; row < 3; row++)
                for (int k = 0; k < WIDE_BANDS; k++)
                    matched[row][k][j] += unpacked(state->past[then][row][k]);
        }
    }
    for (int k = 0; k < WIDE_BANDS; k++) {
        const float before = median(matched[0][k], count), after = median(matched[1][k], count);
        if (before > SILENCE) {
            const float heard = median(matched[2][k], count);
            float noise = steady_share(&state->steady[k][0], before);
            if (heard > SILENCE)
                noise = maxf(noise, steady_share(&state->steady[k][1], before / heard));
            const float body = 1 - LIMITS_OVER_STEADY * noise, kept = sqrtf(after / before);
            const float share = maxf(body - kept, 0) / (1 - kept + REPETITION_LEAST_TAKEN);
            for (int b = 0; b < BANDS; b++) back[b] += WIDE[k][b] * share;
        }
    }
    for (int b = 0; b < BANDS; b++) gain[b] += (1 - gain[b]) * back[b];
}
