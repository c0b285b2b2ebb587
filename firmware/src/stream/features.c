/* What the network is shown of the sound so far. Levels are in bels. */
#include "state.h"

/* The last three features never change. */
void pcg_new_features(Features *state, pcg_settings settings) {
    state->values[INPUTS - 3] = settings.microphones == 2;
    state->values[INPUTS - 2] = settings.body == PCG_BODY_HEART;
    state->values[INPUTS - 1] = settings.body == PCG_BODY_LUNG;
}

/* Update a running mean over so many frames, and return it. */
static float follow(float *mean, float value, int frames) {
    return *mean += (value - *mean) / (float)frames;
}

/* A running mean of a power's eighth root: nearly geometric, yet it survives a zero. */
static float typical(float *root, float power, int frames) {
    return square(square(square(follow(root, sqrtf(sqrtf(sqrtf(power + SILENCE))), frames))));
}

static float band_mean(const float *powers) {
    float total = 0;
    for (int b = 0; b < BANDS; b++) total += powers[b];
    return total / BANDS;
}

/* Work out state->values from the band powers of frame number frames. */
void pcg_describe(Features *state, float powers[ROWS][BANDS], int frames, bool two) {
    const int slow = mini(state->memory + 1, FEATURES_MEMORY), fast = mini(frames, FEATURES_RECENT);
    const float total = band_mean(powers[PRIMARY]);
    const float power = typical(&state->levels[0], total, slow), level = log10f(power);
    const float lately = typical(&state->levels[2], total, mini(frames, FEATURES_LATELY / 2));
    const bool current =
        power < FEATURES_OUT_OF_DATE * lately && lately < FEATURES_OUT_OF_DATE * power;
    state->memory = current ? slow : mini(slow, FEATURES_LATELY);
    const float floor = FEATURES_FLOOR * power + SILENCE;
    const float u_floor =
        FEATURES_FLOOR * typical(&state->levels[1], band_mean(powers[REFERENCE]), slow) + SILENCE;
    const float step = maxf(FEATURES_QUANTILE_STEP, 2 / (float)frames);
    float *overall = state->values + BANDS * FEATURES_LOCAL, ratio = 0, deepest = 0;
    for (int b = 0; b < BANDS; b++) {
        float *usual = state->usual[b], *moments = state->moments[b];
        float *background = &state->background[b], *own = state->values + b * FEATURES_LOCAL;
        const float e = log10f(powers[SUBBAND][b] + floor);
        const float e_usual = log10f(typical(&usual[1], powers[SUBBAND][b] + floor, slow));
        const float move = step * (LIMITS_STEADY_QUANTILE - (float)(e < *background));
        const float lowest = e_usual - FEATURES_DEEPEST_BACKGROUND;
        *background = frames > 2 ? maxf(*background + move, lowest) : e;
        own[0] = e - level + 1;
        own[1] = 2 * (e - e_usual);
        own[12] = 2 * (e - *background);
        own[13] = e_usual - level + 1;
        if (!two) continue;
        const float d = log10f(powers[PRIMARY][b] + floor), left = log10f(powers[SHORT][b] + floor);
        const float u = log10f(powers[REFERENCE][b] + u_floor);
        const float d_usual = log10f(typical(&usual[0], powers[PRIMARY][b] + floor, slow));
        const float u_usual = log10f(typical(&usual[2], powers[REFERENCE][b] + u_floor, slow));
        const float e_rise = e - e_usual, u_rise = u - u_usual;
        const float covariance = follow(&moments[0], e_rise * u_rise, slow);
        const float spread =
            follow(&moments[1], square(e_rise), slow) * follow(&moments[2], square(u_rise), slow);
        own[2] = 2 * u_rise;
        own[3] = 2 * follow(&state->recent[b], e_rise - u_rise, fast);
        own[4] = 2 * (d - e);
        own[5] = log10f(powers[REMOVED][b] + floor) - e;
        own[6] = d - u;
        own[7] = 2 * (d_usual - e_usual);
        own[8] = 3 * covariance / sqrtf(spread + FEATURES_LEAST_SPREAD);
        own[9] = 2 * (left - e);
        own[10] = 6 * follow(&moments[3], left - e, slow);
        own[11] = 2 * (d - left);
        ratio += (d_usual - u_usual) / BANDS;
        deepest = maxf(deepest, d - left);
    }
    for (int b = 0; b < BANDS; b++) state->values[b * FEATURES_LOCAL + 6] -= ratio;
    overall[0] = deepest;
    overall[1] = 2 * follow(&state->depth, deepest, slow);
    for (int k = 0; k < INPUTS; k++)
        state->values[k] = clip(state->values[k], FEATURES_FEATURE_LIMIT);
}
