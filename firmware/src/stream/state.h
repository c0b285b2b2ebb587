/* All that the method remembers, and the steps that its files offer each other.
 *
 * Each file here is a port of its namesake in pcglib/methods/stream, which explains the method.
 * Every part of the state starts as zeros.
 */
#ifndef PCG_STATE_H
#define PCG_STATE_H

#include "../common/kernels.h"

#define HOP PCG_FRAME
#define BINS (HOP + 1)
#define BANDS FEATURES_BANDS

typedef struct {
    float re, im;
} Complex;

static inline float squared(Complex z) { return z.re * z.re + z.im * z.im; }
static inline Complex scaled(float a, Complex z) { return (Complex){a * z.re, a * z.im}; }
static inline Complex plus(Complex a, Complex b) { return (Complex){a.re + b.re, a.im + b.im}; }
static inline Complex minus(Complex a, Complex b) { return (Complex){a.re - b.re, a.im - b.im}; }
static inline Complex conjugate(Complex z) { return (Complex){z.re, -z.im}; }
static inline Complex product(Complex a, Complex b) {
    return (Complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* ---- offset.c ---- */

typedef struct {
    float mean[2], variance[2], found[2], removed[2]; /* of the primary, and of the reference */
} Offsets;

void pcg_remove_offsets(Offsets *state, float *const hop[2], int hops, float gain);

/* ---- normal_equations.c ---- */

#define TAPS DESIGN_TAPS /* with those that look ahead */
#define KNOWN (DESIGN_SPAN + DESIGN_ORDER)
#define AT(i, j) ((i) * ((i) + 1) / 2 + (j))

/* The lower triangle of [[R, p], [p', E]], row after row. */
typedef struct {
    float at[AT(TAPS + 1, 0)];
} Sums;

void pcg_convolve(float *y, int count, const float *x, const float *h, int taps);
void pcg_add(Sums *out, const Sums *old, const Sums *more, float keep);
void pcg_gather(Sums *out, const Sums *groups, int newest, int count);
float pcg_fit(float *w, const Sums *sums);
void pcg_whitened_sums(Sums *out, const float *d, const float *u, int count, const float *w);
void pcg_residual_sums(Sums *sums, const float *w);

/* ---- short_filter.c ---- */

typedef struct {
    float w[TAPS];              /* all zero until a path is detected */
    float fitted[TAPS];         /* the weights before that test */
    Sums total;                 /* of the next two */
    Sums groups[DESIGN_GROUPS]; /* a ring: the sliding window */
    Sums older;                 /* what has left the window, fading */
} ShortFilter;

#define KEPT_D (KNOWN + DESIGN_AHEAD)
#define KEPT_U (KNOWN + TAPS - 1)

void pcg_cancel_direct(ShortFilter *state, const float *d, const float *u, int hops, float *e);

/* ---- transform.c ---- */

void pcg_analyse(const float *frame, Complex *X);
void pcg_synthesise(const Complex *X, float *frame);

/* ---- subband.c ---- */

typedef struct {
    Complex x[SUBBAND_FRAMES]; /* the reference's last frames, newest first */
    Complex w[SUBBAND_FRAMES], R[SUBBAND_FRAMES][SUBBAND_FRAMES], p[SUBBAND_FRAMES];
    float variance;  /* of the residual */
    float recent[3]; /* sums: the power of U, that of the residual, and of shared's terms */
    Complex shared;  /* the recent sum of their product, each over its own level */
    float misfit;    /* its square, over what chance would give */
} Subband;           /* one bin */

float pcg_broadband_evidence(const Subband *bins);
void pcg_cancel_echoes(Subband *bins, const Complex *D, const Complex *U, Complex *E, int frames);

/* ---- features.c ---- */

enum { PRIMARY, SHORT, SUBBAND, REMOVED, REFERENCE, ROWS }; /* of the spectra and their powers */
#define INPUTS (BANDS * FEATURES_LOCAL + FEATURES_OVERALL)

typedef struct {
    int memory;              /* the frames over which the long means now run */
    float levels[3];         /* eighth roots of the power: the primary's, u's, the recent one */
    float usual[BANDS][3];   /* the same, of the primary, the sub-band residual and u */
    float moments[BANDS][4]; /* of the last two's deviations from that, and the ERLE's gap */
    float recent[BANDS];     /* how far the residual has risen beyond the reference */
    float background[BANDS]; /* a low quantile of the residual, in bels */
    float depth;             /* the short filter's greatest ERLE */
    float values[INPUTS];    /* each band's in turn, and then the frame's */
} Features;

void pcg_new_features(Features *state, pcg_settings settings);
void pcg_describe(Features *state, float powers[ROWS][BANDS], int frames, bool two);

/* ---- network.c ---- */

typedef struct {
    float past[SHAPE_PAST][SHAPE_WIDTH]; /* one ring after another, of 2 * dilation frames */
    int oldest[SHAPE_LAYERS];            /* in each ring */
    float gain[BANDS], cancelled[BANDS], logits[2];
} Network;

static inline float sigmoid(float log_odds) {
    return 1 / (1 + expf(minf(-log_odds, NETWORK_LARGEST_EXPONENT)));
}

void pcg_infer(Network *network, const float *features);

/* ---- repetition.c ---- */

#define HISTORY REPETITION_HISTORY
#define WIDE_BANDS SHAPE_WIDE_BANDS

typedef struct {
    uint16_t past[HISTORY][3][WIDE_BANDS]; /* a ring of powers: before the gain, after it, u's */
    int newest;                            /* in that ring */
    float envelope[HISTORY], norms[HISTORY], products[HISTORY]; /* for each lag */
    float steady[WIDE_BANDS][2]; /* the level of the noise, and its ratio to the reference */
    float mean;                  /* of the envelope */
} Repetition;

void pcg_give_back(Repetition *state, const float *power, const float *room, float *gain);

/* ---- spectral.c ---- */

typedef struct {
    Complex spectra[ROWS][BINS]; /* of the latest frame */
    Subband subband[BINS];
    Features features;
    Network network;
    Repetition repetition;
    float floors[2];      /* under the gain: with a heart, and without */
    float said;           /* the probability of a heart, if the user has said; else -1 */
    float evidence[BINS]; /* of a path */
    float related;        /* 1 while a path shows, and then falling to 0 */
    float heart;          /* its mean log odds */
} Spectral;

void pcg_new_branch(Spectral *state, pcg_settings settings);
void pcg_observe(Spectral *state, const float *d, const float *u, const float *e, int frames,
                 bool two);
float pcg_estimate_noise(Spectral *state, bool two, bool short_path, float *noise);

/* ---- frame.c ---- */

typedef struct {
    uint32_t initialised;
    pcg_settings settings;
    int hops; /* how many have come; frame.c winds it back before it can overflow */
    Offsets offsets;
    float d[KEPT_D], u[KEPT_U]; /* the latest samples, less their offsets */
    ShortFilter short_filter;
    Spectral spectral;
    float tail[HOP]; /* the second half of the spectral branch's last frame, times its share */
    float share;     /* that share */
    float envelope;  /* the primary's energy in a hop, which falls only slowly */
} State;

bool pcg_step(State *state, const float *d, const float *u, float *cleaned);

#endif
