/* The causal network, one frame at a time. Its large matrices are 16-bit multiples of WEIGHT_UNIT,
 * since as floats they would fill the flash. */
#include "../generated/weights.h"
#include "state.h"

#define WIDTH SHAPE_WIDTH
#define NARROW SHAPE_NARROW
#define HEADS (BANDS * NARROW + 2 * BANDS + 2) /* each band's context, its log odds, the classes */

/* y += x w. Most of the method's time goes here. After a ReLU many rows can be skipped, and the
 * others are taken four at a time, to load and store y less often. */
static void add_product(float *restrict y, int columns, const float *x, int rows,
                        const int16_t *w) {
    for (int i = 0; i < rows;) {
        float a[4] = {0};
        const int16_t *row[4] = {w, w, w, w};
        for (int found = 0; found < 4 && i < rows; i++) {
            if (x[i] != 0) {
                a[found] = WEIGHT_UNIT * x[i];
                row[found++] = w + i * columns;
            }
        }
        for (int j = 0; j < columns; j++)
            y[j] = y[j] + a[0] * row[0][j] + a[1] * row[1][j] + a[2] * row[2][j] + a[3] * row[3][j];
    }
}

void pcg_infer(Network *network, const float *features) {
    float x[WIDTH], heads[HEADS], (*ring)[WIDTH] = network->past;
    memcpy(x, INPUT_BIAS, sizeof x);
    add_product(x, WIDTH, features, INPUTS, INPUT_WEIGHTS);
    for (int layer = 0; layer < SHAPE_LAYERS; layer++) {
        const int dilation = DILATIONS[layer], length = 2 * dilation;
        const int oldest = network->oldest[layer];
        float now[WIDTH];
        for (int j = 0; j < WIDTH; j++) {
            now[j] = maxf(x[j], 0);
            x[j] += LAYER_BIASES[layer][j];
        }
        const float *taps[3] = {ring[oldest], ring[(oldest + dilation) % length], now};
        for (int tap = 0; tap < 3; tap++)
            add_product(x, WIDTH, taps[tap], WIDTH, LAYER_WEIGHTS[layer][tap]);
        memcpy(ring[oldest], now, sizeof now);
        network->oldest[layer] = (oldest + 1) % length;
        ring += length;
    }
    for (int j = 0; j < WIDTH; j++) x[j] = maxf(x[j], 0);
    memcpy(heads, HEAD_BIASES, sizeof heads);
    add_product(heads, HEADS, x, WIDTH, HEAD_WEIGHTS);
    for (int b = 0; b < BANDS; b++) {
        const float *own = features + b * FEATURES_LOCAL;
        float gain = heads[BANDS * NARROW + 2 * b], cancelled = heads[BANDS * NARROW + 2 * b + 1];
        for (int j = 0; j < NARROW; j++) {
            const float hidden = heads[b * NARROW + j] + pcg_dot(own, LOCAL[j], FEATURES_LOCAL);
            gain += maxf(hidden, 0) * LOCAL_OUTPUT[j][0];
            cancelled += maxf(hidden, 0) * LOCAL_OUTPUT[j][1];
        }
        network->gain[b] = sigmoid(gain);
        network->cancelled[b] = sigmoid(cancelled);
    }
    network->logits[0] = heads[HEADS - 2];
    network->logits[1] = heads[HEADS - 1];
}
