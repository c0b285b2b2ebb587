/* What pcglib.h promises a caller about arguments and states. Prints each broken promise. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "pcglib.h"

#define EXPECT(claim) ((claim) ? (void)0 : (void)(broken += printf("%d: %s\n", __LINE__, #claim)))
#define SAME(a, b) (!memcmp(&(a), &(b), sizeof(a)))

static int broken;
static float d[PCG_FRAME], u[PCG_FRAME], out[PCG_FRAME];

/* A frame of noise, and a primary that holds it. */
static void next_frame(void) {
    static uint32_t seed = 1;
    for (int n = 0; n < PCG_FRAME; n++) {
        seed = seed * 1664525 + 1013904223;
        u[n] = (float)(seed >> 16) / 65536 - 0.5f;
        d[n] = 0.5f * u[n] + 0.01f * sinf((float)n);
    }
}

static void stream_refuses_and_changes_nothing(void) {
    static pcg_stream stream, before;
    const pcg_settings bad[] = {
        {0, true, PCG_BODY_HEART, 20}, {3, true, PCG_BODY_HEART, 20},  {2, true, (pcg_body)3, 20},
        {2, true, PCG_BODY_HEART, -1}, {2, true, PCG_BODY_HEART, NAN},
    };
    EXPECT(pcg_stream_process(&stream, d, u, out) == PCG_NOT_INITIALISED);
    EXPECT(pcg_stream_init(NULL, pcg_defaults(2)) == PCG_NULL_POINTER);
    EXPECT(pcg_stream_init(&stream, pcg_defaults(1)) == PCG_OK);
    EXPECT(pcg_stream_process(&stream, d, u, out) == PCG_WRONG_MICROPHONES);
    EXPECT(pcg_stream_init(&stream, pcg_defaults(2)) == PCG_OK);
    EXPECT(pcg_stream_process(&stream, d, u, out) == PCG_OK);
    before = stream;
    for (size_t k = 0; k < sizeof bad / sizeof *bad; k++)
        EXPECT(pcg_stream_init(&stream, bad[k]) == PCG_BAD_SETTING);
    EXPECT(pcg_stream_process(NULL, d, u, out) == PCG_NULL_POINTER);
    EXPECT(pcg_stream_process(&stream, NULL, u, out) == PCG_NULL_POINTER);
    EXPECT(pcg_stream_process(&stream, d, u, NULL) == PCG_NULL_POINTER);
    EXPECT(pcg_stream_process(&stream, d, NULL, out) == PCG_WRONG_MICROPHONES);
    EXPECT(SAME(stream, before));
}

/* One state starts from dirty memory, works in place, and moves house halfway. */
static void streams_are_independent(void) {
    static pcg_stream plain, homes[2];
    pcg_stream *other = &homes[0];
    memset(homes, 0xFF, sizeof homes);
    pcg_stream_init(&plain, pcg_defaults(2));
    pcg_stream_init(other, pcg_defaults(2));
    for (int k = 0; k < 40; k++) {
        if (k == 20) {
            homes[1] = homes[0];
            memset(&homes[0], 0xFF, sizeof homes[0]);
            other = &homes[1];
        }
        next_frame();
        EXPECT(pcg_stream_process(&plain, d, u, out) == PCG_OK);
        EXPECT(pcg_stream_process(other, d, u, d) == PCG_OK);
        EXPECT(SAME(d, out));
    }
}

static void decimator_refuses(void) {
    static pcg_decimator decimator;
    const int32_t bad[] = {0, -8000, 2000, 12000, 44100, 96000, INT32_MIN};
    for (size_t k = 0; k < sizeof bad / sizeof *bad; k++)
        EXPECT(pcg_decimator_init(&decimator, bad[k]) == PCG_BAD_SETTING);
    EXPECT(pcg_decimate(&decimator, d, out) == PCG_NOT_INITIALISED);
    EXPECT(pcg_decimator_init(NULL, 8000) == PCG_NULL_POINTER);
    EXPECT(pcg_decimator_init(&decimator, PCG_RATE) == PCG_OK);
    EXPECT(pcg_decimate(NULL, d, out) == PCG_NULL_POINTER);
    EXPECT(pcg_decimate(&decimator, NULL, out) == PCG_NULL_POINTER);
    EXPECT(pcg_decimate(&decimator, d, NULL) == PCG_NULL_POINTER);
}

static void lms_refuses(void) {
    static pcg_lms lms;
    EXPECT(pcg_lms_init(NULL, 8, 0.1f) == PCG_NULL_POINTER);
    EXPECT(pcg_lms_init(&lms, 0, 0.1f) == PCG_BAD_SETTING);
    EXPECT(pcg_lms_init(&lms, PCG_LMS_MAX_TAPS + 1, 0.1f) == PCG_BAD_SETTING);
    EXPECT(pcg_lms_init(&lms, 8, 0) == PCG_BAD_SETTING);
    EXPECT(pcg_lms_init(&lms, 8, NAN) == PCG_BAD_SETTING);
    EXPECT(pcg_nlms_init(&lms, 8, 0.1f, -1) == PCG_BAD_SETTING);
    EXPECT(pcg_nlms_init(&lms, 8, 0.1f, INFINITY) == PCG_BAD_SETTING);
    EXPECT(pcg_lms_process(&lms, d, u, out, 1) == PCG_NOT_INITIALISED);
    EXPECT(pcg_nlms_init(&lms, PCG_LMS_MAX_TAPS, 0.1f, 0) == PCG_OK);
    EXPECT(pcg_lms_process(&lms, d, NULL, out, 1) == PCG_NULL_POINTER);
    EXPECT(pcg_lms_process(&lms, d, u, out, -1) == PCG_BAD_SETTING);
    EXPECT(pcg_lms_process(&lms, d, u, out, PCG_FRAME) == PCG_OK);
}

static void rls_refuses(void) {
    static pcg_rls rls;
    EXPECT(pcg_rls_init(NULL, 8, 1, 1) == PCG_NULL_POINTER);
    EXPECT(pcg_rls_init(&rls, 0, 1, 1) == PCG_BAD_SETTING);
    EXPECT(pcg_rls_init(&rls, PCG_RLS_MAX_TAPS + 1, 1, 1) == PCG_BAD_SETTING);
    EXPECT(pcg_rls_init(&rls, 8, 1.01f, 1) == PCG_BAD_SETTING);
    EXPECT(pcg_rls_init(&rls, 8, NAN, 1) == PCG_BAD_SETTING);
    EXPECT(pcg_rls_init(&rls, 8, 1, 0) == PCG_BAD_SETTING);
    EXPECT(pcg_rls_process(&rls, d, u, out, 1) == PCG_NOT_INITIALISED);
    EXPECT(pcg_rls_init(&rls, PCG_RLS_MAX_TAPS, 1, 1) == PCG_OK);
    EXPECT(pcg_rls_process(&rls, NULL, u, out, 1) == PCG_NULL_POINTER);
    EXPECT(pcg_rls_process(&rls, d, u, out, -1) == PCG_BAD_SETTING);
    EXPECT(pcg_rls_process(&rls, d, u, out, PCG_FRAME) == PCG_OK);
}

int main(void) {
    next_frame();
    stream_refuses_and_changes_nothing();
    streams_are_independent();
    decimator_refuses();
    lms_refuses();
    rls_refuses();
    return broken != 0;
}
