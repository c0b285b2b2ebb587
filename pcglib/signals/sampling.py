"""Fixed filters: changing the rate, and keeping one band."""

import math
from functools import lru_cache

import numpy as np
import scipy.fft
import scipy.signal
from numpy.typing import ArrayLike

from .validation import MAX_SAMPLES, InputError, Signal, as_count, as_number, as_rate, as_signal


def resample(signal: ArrayLike, rate: float, new_rate: float) -> Signal:
    """Change the sampling rate with a polyphase filter, which adds no delay.

    Examples
    --------
    >>> from pcglib import resample
    >>> len(resample([0.0, 1.0] * 500, 2000, 8000))
    4000
    """
    x = as_signal(signal)
    old, new = as_rate(rate), as_rate(new_rate, "new_rate")
    if len(x) * new / old > MAX_SAMPLES:
        raise InputError(f"at {new} Hz the signal would pass the limit of {MAX_SAMPLES:,} samples")
    return scipy.signal.resample_poly(x, new, old)


def band_pass(
    signal: ArrayLike, rate: float, low: float | None, high: float | None, order: int = 4
) -> Signal:
    """Keep ``low`` to ``high`` hertz, with a Butterworth filter run forward and backward.

    ``low=None`` makes it a low-pass. ``high=None``, or a ``high`` beyond half the rate, makes
    it a high-pass.

    Examples
    --------
    >>> from pcglib import band_pass
    >>> band_pass([1.0] * 1000, 2000, None, 200)[500].round(6)
    np.float64(1.0)
    """
    x, rate = as_signal(signal, min_length=2), as_rate(rate)
    order = as_count(order, "order", maximum=32)
    edges = {}
    if low is not None:
        edges["highpass"] = as_number(low, "low", above=0, maximum=0.499 * rate)
    if high is not None and as_number(high, "high", above=low or 0) < rate / 2:
        edges["lowpass"] = float(high)
    if not edges:
        return x.copy()
    kind, cutoff = ("bandpass", tuple(edges.values())) if len(edges) == 2 else edges.popitem()
    sections = _butterworth(order, cutoff, kind, rate)
    padding = min(3 * (2 * len(sections) + 1), len(x) - 1)
    return scipy.signal.sosfiltfilt(sections, x, padlen=padding).copy()


@lru_cache  # on a few seconds of sound, the design takes longer than the filtering
def _butterworth(order: int, cutoff: float | tuple[float, ...], kind: str, rate: int) -> Signal:
    return scipy.signal.butter(order, cutoff, kind, fs=rate, output="sos")


class FourierResampler:
    """Takes signals of one length to another rate and back, by an ideal low-pass.

    A polyphase filter aliases near its band edge. This does not, so ``x - restore(convert(x))``
    holds exactly what lies above the lower Nyquist frequency. It works in single precision, which
    is twice as quick and errs by about -130 dB.
    """

    def __init__(self, length: int, rate: int, new_rate: int) -> None:
        seconds = scipy.fft.next_fast_len(math.ceil(length / rate + 0.1), real=True)  # with a gap
        self.rate = rate
        self._old = length, seconds * rate
        self._new = -(-length * new_rate // rate), seconds * new_rate

    def convert(self, signal: Signal) -> Signal:
        """Return the signal at the new rate."""
        return self._resampled(signal, self._old[1], *self._new)

    def restore(self, signal: Signal) -> Signal:
        """Return a signal of the new rate at the old one."""
        return self._resampled(signal, self._new[1], *self._old)

    @staticmethod
    def _resampled(signal: Signal, padded: int, length: int, new_padded: int) -> Signal:
        if padded == new_padded:
            return signal
        spectrum = scipy.fft.rfft(signal.astype(np.float32), padded)[
            : (min(padded, new_padded) + 1) // 2
        ]
        return scipy.fft.irfft(spectrum * (new_padded / padded), new_padded)[:length].astype(float)
