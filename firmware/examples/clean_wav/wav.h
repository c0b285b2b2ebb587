/* Just enough of the WAV format. Each function returns NULL, or what went wrong. */
#ifndef WAV_H
#define WAV_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

typedef struct {
    FILE *file;
    uint32_t rate, channels, bytes; /* the last is of one sample */
    uint32_t length;                /* samples in each channel */
    bool floating;
} Wav;

/* Read the header, up to the first sample. */
const char *wav_open(Wav *wav, FILE *file);

/* Read the next sample, with full scale at 1. The channels take turns. */
const char *wav_read(const Wav *wav, float *sample);

/* Write one channel of floats. The file appears whole or not at all, and replaces nothing. */
const char *wav_write(const char *path, const float *samples, uint32_t length, uint32_t rate);

#endif
