/* Noise cancellation for heart and lung sounds, in C99. For teaching; not a medical device.
 *
 * Samples are floats, with full scale at 1. The caller owns every state. A state holds no pointer,
 * so it may be copied, and two states share nothing. An output may be the same array as an input.
 */
#ifndef PCGLIB_H
#define PCGLIB_H

#include <stdbool.h>
#include <stdint.h>

#include "generated/timing.h" /* PCG_RATE is 4000 Hz, and PCG_FRAME is 40 samples: 10 ms */

#ifdef __cplusplus
extern "C" {
#endif

/* After an error, which is negative, nothing was changed. Otherwise the output is finite and within
 * full scale. */
typedef enum {
    PCG_OK = 0,
    PCG_REPAIRED = 1,  /* an input sample was not finite or was beyond full scale */
    PCG_RESTARTED = 2, /* the filter diverged, and has begun again from nothing */
    PCG_NULL_POINTER = -1,
    PCG_BAD_SETTING = -2,
    PCG_NOT_INITIALISED = -3,
    PCG_WRONG_MICROPHONES = -4 /* a reference with one microphone, or none with two */
} pcg_status;

/* ---- The real-time method, pcglib.Stream ---- */

#define PCG_STREAM_BYTES 110000

typedef union {
    unsigned char opaque[PCG_STREAM_BYTES];
    float aligned_as_float;
    int32_t aligned_as_integer;
} pcg_stream;

typedef enum { PCG_BODY_UNKNOWN, PCG_BODY_HEART, PCG_BODY_LUNG } pcg_body;

typedef struct {
    int microphones;       /* 1 or 2 */
    bool suppress;         /* false leaves the short filter alone: nothing is turned down */
    pcg_body body;         /* what the chest piece is on */
    float max_attenuation; /* dB, 0 or more: the most that the learned gain may take */
} pcg_settings;

/* The settings that pcglib.Stream has by default. */
pcg_settings pcg_defaults(int microphones);

/* Set a state up, or make it forget everything. */
pcg_status pcg_stream_init(pcg_stream *stream, pcg_settings settings);

/* Take PCG_FRAME samples of each channel, and write the frame before them, cleaned. With one
 * microphone, reference is NULL. */
pcg_status pcg_stream_process(pcg_stream *stream, const float *primary, const float *reference,
                              float *cleaned);

/* ---- From a converter's rate down to PCG_RATE. Each channel needs its own. ---- */

typedef struct {
    int factor;
    float line[(2 * PCG_DECIMATOR_DELAY + PCG_FRAME) * PCG_MAX_FACTOR];
} pcg_decimator;

/* The rate is 4000, 8000, 16000 or 48000. */
pcg_status pcg_decimator_init(pcg_decimator *decimator, int32_t rate);

/* Take 10 ms, which is rate / 100 samples, and write PCG_FRAME samples. They are
 * PCG_DECIMATOR_DELAY samples late, unless the rate is PCG_RATE already. */
pcg_status pcg_decimate(pcg_decimator *decimator, const float *input, float *output);

/* ---- The classic filters, at any rate. A call takes and writes count samples, undelayed. ---- */

#define PCG_LMS_MAX_TAPS 128
#define PCG_RLS_MAX_TAPS 32

typedef struct {
    int taps;
    bool normalised;
    float step, delta;
    float w[PCG_LMS_MAX_TAPS]; /* the weights */
    float u[PCG_LMS_MAX_TAPS]; /* the tap vector, newest first */
} pcg_lms;

/* LMS or NLMS. The step size is above 0, and the regulariser delta is 0 or more. */
pcg_status pcg_lms_init(pcg_lms *filter, int taps, float step);
pcg_status pcg_nlms_init(pcg_lms *filter, int taps, float step, float delta);
pcg_status pcg_lms_process(pcg_lms *filter, const float *primary, const float *reference,
                           float *cleaned, int count);

typedef struct {
    int taps;
    float forgetting, delta, peak_energy;
    float w[PCG_RLS_MAX_TAPS], u[PCG_RLS_MAX_TAPS];
    float P[PCG_RLS_MAX_TAPS][PCG_RLS_MAX_TAPS]; /* the inverse correlation matrix */
} pcg_rls;

/* The forgetting factor is from 0.5 to 1. P starts as the identity over delta, which is above 0. */
pcg_status pcg_rls_init(pcg_rls *filter, int taps, float forgetting, float delta);
pcg_status pcg_rls_process(pcg_rls *filter, const float *primary, const float *reference,
                           float *cleaned, int count);

#ifdef __cplusplus
}
#endif
#endif
