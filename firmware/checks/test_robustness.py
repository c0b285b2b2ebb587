"""Bad arguments, bad samples, and an hour of sound."""

import numpy as np
import pytest

from pcglib import snr_db, synth

from .budget import FILTERS
from .programs import (
    FAST,
    FRAME,
    OK,
    RATE,
    REPAIRED,
    SANITIZED,
    execute,
    in_python,
    run,
    stream_part,
)

PARTS = {"Stream, 2 mic": stream_part(2), "Stream, 1 mic": stream_part(1), **FILTERS}
FAULTS = {
    "not finite": [np.nan, np.inf, -np.inf],
    "huge": [3e38, -3e38, 2],
    "full scale": [1, 1, -1, -1, -1],
    "stuck at full scale": [1],
    "denormal": [1e-42, -1e-39, 1e-20],
}


def through(build, name, d, u):
    """The output with no delay, and the status of each frame."""
    done = run(build, PARTS[name], *((d,) if name.endswith("1 mic") else (d, u)))
    return np.roll(done.output, -FRAME * name.startswith("Stream")), done.frames["status"]


def test_the_promises_of_the_header():
    execute(SANITIZED, "contract")


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", PARTS)
def test_bad_samples_reach_neither_the_output_nor_the_state(name, fault):
    """They hit the primary, then both, then the reference. Later it is as if they had not."""
    scene = synth.scene("murmur", "pink", seconds=10, room=True)
    d, u = scene.primary.copy(), scene.reference.copy()
    d[2000:2400] = u[2200:2600] = np.resize(FAULTS[fault], 400)
    output, status = through(SANITIZED, name, d, u)
    assert np.abs(output).max() <= 1
    assert set(status[50:60]) == {REPAIRED if fault in ("not finite", "huge") else OK}
    assert set(status[65:]) == {OK}
    late, usual = slice(-2 * RATE, -FRAME), through(FAST, name, scene.primary, scene.reference)[0]
    assert snr_db(scene.clean[late], output[late]) > snr_db(scene.clean[late], usual[late]) - 1


def test_the_decimator_forgets_bad_samples():
    x = np.random.default_rng(0).uniform(-0.5, 0.5, 8000)
    spoilt = x.copy()
    spoilt[160:320] = np.resize([np.nan, np.inf, 3e38, 1, 1, 1, 1, 1], 160)
    usual, done = (run(SANITIZED, ("decimator", 16000), y, rate=16000) for y in (x, spoilt))
    assert np.abs(done.output).max() <= 1 and list(done.frames["status"][:3]) == [OK, REPAIRED, OK]
    np.testing.assert_array_equal(done.output[3 * FRAME :], usual.output[3 * FRAME :])


@pytest.mark.parametrize("seed", range(4))
def test_whatever_the_reference_does_the_output_is_never_much_louder(seed):
    scene, rng = synth.scene(noise="pink", seconds=3), np.random.default_rng(seed)
    d, u = scene.primary / 100, scene.reference * 10 ** rng.uniform(-9, -3)
    for start in rng.integers(RATE, len(u), 4):
        u[start:][:400] = rng.uniform(-1, 1, len(u[start:][:400]))
    output, status = through(SANITIZED, "Stream, 2 mic", d, u)
    before, after = (np.sum(x.reshape(-1, RATE // 20) ** 2, axis=1) for x in (d, output))
    assert np.max(after / before) < 10 ** (6 / 10) and set(status) == {OK}


def steady():
    """56 s of both channels and the body sound. The path never changes, so no sum is dropped."""
    scene = synth.scene("murmur", "pink", seconds=56)
    return np.array([scene.primary, scene.reference, scene.clean])


def eventful():
    """The same length of hum, digital silence, clipping, a direct path, and then a room."""
    hum, loud, direct, room = (
        synth.scene("normal", "hum", seconds=8, sensor_db=None),
        synth.scene("wheeze", "hammering", seconds=4),
        synth.scene("normal", "white", seconds=16),
        synth.scene("murmur", "hospital", seconds=24, room=True),
    )
    a, b, c, d = (np.array([s.primary, s.reference, s.clean]) for s in (hum, loud, direct, room))
    return np.hstack([a, np.zeros((3, 4 * RATE)), np.clip(30 * b, -1, 1), c, d])


@pytest.mark.parametrize("programme", [steady, eventful])
@pytest.mark.parametrize("name", PARTS)
def test_an_hour_brings_no_drift(name, programme, long_runs, everything, report):
    if not (everything or name == "Stream, 2 mic" or (name in FILTERS and programme is eventful)):
        pytest.skip("`make firmware ALL=1` runs the other hours")
    d, u, clean = programme()
    scored = [slice(24 * RATE, 32 * RATE), slice(44 * RATE, -FRAME)]

    def scores(output):
        return [[snr_db(clean[at], x[at]) for at in scored] for x in output.reshape(-1, len(d))]

    output, status = through(long_runs, name, np.tile(d, 65), np.tile(u, 65))
    found = np.array(scores(output))
    drift = np.abs(found[2:] - found[1]).max()
    report(f"An hour, {programme.__name__}, {name}: the SNR moves by at most {drift:.3f} dB")
    assert drift < 0.1 and set(status) == {OK}
    if name.startswith("Stream"):
        python = in_python(np.tile(d, 2), np.tile(u, 2) if name.endswith("2 mic") else None)
        assert np.abs(found[-1] - scores(python)[-1]).max() < 0.5
