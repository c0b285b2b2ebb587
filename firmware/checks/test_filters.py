"""LMS, NLMS, RLS and the decimator, against the library's float64 and SciPy."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from pcglib import LMS, NLMS, RLS, snr_db, synth

from .budget import RATES
from .programs import OK, RATE, RESTARTED, SANITIZED, run


@pytest.mark.parametrize("taps", [1, 8, 31])
@pytest.mark.parametrize("noise", ["white", "hospital"])
@pytest.mark.parametrize(
    ("method", "settings"), [(LMS, [0.1]), (NLMS, [0.03, 0.1]), (RLS, [0.9999, 0.01])]
)
def test_a_filter_equals_the_librarys(method, settings, noise, taps):
    scene = synth.scene(noise=noise, seconds=2)
    done = run(
        SANITIZED, (method.__name__.lower(), taps, *settings), scene.primary, scene.reference
    )
    expected = method(taps, *settings).process(scene.primary, scene.reference).cleaned
    assert snr_db(expected, done.output) > 60 and np.all(done.frames["status"] == OK)


def test_a_step_size_that_diverges_is_reported():
    scene = synth.scene(noise="white", seconds=1)
    done = run(SANITIZED, ("lms", 8, 1000), scene.primary, scene.reference)
    assert RESTARTED in done.frames["status"] and np.abs(done.output).max() <= 1


@pytest.mark.parametrize("taps", [8, 32])
def test_rls_does_not_wind_up_under_a_tone_or_in_silence(taps):
    time = np.arange(5 * RATE) / RATE
    noise = synth.noise("white", 1, RATE)
    u = np.concatenate([0.3 * np.sin(2 * np.pi * 50 * time), 0 * time, 0.1 * noise / noise.std()])
    done = run(SANITIZED, ("rls", taps, 0.99, 0.01), np.convolve(u, [0.8, 0.3])[: len(u)], u)
    assert np.all(done.frames["status"] == OK) and np.abs(done.output[-RATE // 2 :]).max() < 1e-4


@pytest.mark.parametrize("rate", RATES)
def test_the_decimator_is_scipys_ten_samples_late(rate):
    x = np.random.default_rng(rate).uniform(-0.5, 0.5, rate)
    output = run(SANITIZED, ("decimator", rate), x, rate=rate).output
    np.testing.assert_allclose(output[10:], resample_poly(x, RATE, rate)[:-10], atol=1e-6)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(
    ("hz", "low", "high"), [(20, -0.1, 0.1), (1600, -0.1, 0.1), (2500, -200, -50)]
)
def test_the_decimator_keeps_the_body_and_stops_aliases(rate, hz, low, high):
    x = 0.5 * np.sin(2 * np.pi * hz * np.arange(rate) / rate)
    output = run(SANITIZED, ("decimator", rate), x, rate=rate).output[RATE // 2 :]
    assert low < 20 * np.log10(output.std() / x.std()) < high
