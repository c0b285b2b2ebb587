"""On the host, the C does what `pcglib.Stream` does."""

from functools import partial

import numpy as np
import pytest

from pcglib import benchmark, snr_db, synth
from pcglib.studies import field, screening
from tests import test_examination as examination

from .programs import FRAME, RATE, SANITIZED, in_python, stream

DECIBELS, POINTS = 0.5, 2  # the most that a figure may differ by
SAME_SOUND = 45  # dB: the library's output over the C's difference from it


def both(build, d, u, **options):
    """The library's output and the C's. In the last frame, only the library knows of the end."""
    return in_python(d, u, **options)[:-FRAME], stream(build, d, u, **options)[:-FRAME]


def gap_db(clean, outputs):
    python, c = (snr_db(clean[:-FRAME], x) for x in outputs)
    return c - python


@pytest.mark.parametrize(("microphones", "room"), [(2, False), (2, True), (1, False)])
def test_every_simulated_noise(microphones, room, report):
    gaps, likeness = [], []
    for k, noise in enumerate(synth.NOISES):
        scene = synth.scene(synth.BODIES[k % len(synth.BODIES)], noise, room=room, seed=k)
        outputs = both(SANITIZED, scene.primary, scene.reference if microphones == 2 else None)
        gaps.append(gap_db(scene.clean, outputs))
        likeness.append(snr_db(*outputs))
    report(
        f"Simulated, {microphones} mic{', room' * room}: SNR within {np.abs(gaps).max():.2f} dB "
        f"of Python's; the outputs differ by at most {-min(likeness):.0f} dB"
    )
    assert np.abs(gaps).max() < DECIBELS and min(likeness) > SAME_SOUND


@pytest.mark.parametrize("microphones", [1, 2])
@pytest.mark.parametrize(
    "options",
    [{"body": "heart"}, {"body": "lung"}, {"max_attenuation": 3}, {"suppress": False}],
    ids=str,
)
def test_each_option_does_as_in_the_library(microphones, options):
    body = "wheeze" if options.get("body") == "heart" else "murmur"  # so that the word matters
    scene = synth.scene(body, "pink", seconds=3, room=True)
    d, u = scene.primary, scene.reference if microphones == 2 else None
    python, c = both(SANITIZED, d, u, **options)
    assert snr_db(python, c) > SAME_SOUND > snr_db(python, in_python(d, u)[:-FRAME])


@pytest.mark.parametrize("offsets", [(0.3, 0), (0, -0.4), (0.1, 0.3)])
def test_an_offset_is_removed_as_in_the_library(offsets):
    scene = synth.scene(noise="hospital", seconds=3)
    d, u = scene.primary / 2 + offsets[0], scene.reference / 2 + offsets[1]
    assert snr_db(*both(SANITIZED, d, u)) > SAME_SOUND


@pytest.mark.parametrize("change", [-1, 0.95])
def test_a_path_that_jumps_is_found_again_as_in_the_library(change):
    path = np.array([0.8, 0.3, -0.2])
    scene = synth.scene(noise="pink", path=path, jump_at=3, new_path=change * path)
    assert snr_db(*both(SANITIZED, scene.primary, scene.reference)) > SAME_SOUND


def test_a_click_in_the_chest_counts_for_less_as_in_the_library():
    scene = synth.scene("crackle", "white", seconds=3)
    d = scene.primary / 2 + 0.5 * (np.arange(len(scene.primary)) % 170 == 0)
    python, c = both(SANITIZED, d, scene.reference)
    assert snr_db(python, c) > 70


@pytest.mark.parametrize("level", [1e-2, 1e-5])
def test_a_quiet_converter_does_as_well(level):
    scene = synth.scene("murmur", "hospital", seconds=3, room=True)
    assert snr_db(*both(SANITIZED, level * scene.primary, level * scene.reference)) > SAME_SOUND


@pytest.mark.parametrize(("noise", "least"), [("hum", 20), ("baby", 35), ("drilling", 35)])
def test_tones_with_no_hiss_are_cancelled_in_float32(noise, least, long_runs, report):
    """Here R is nearly singular, and the C falls behind the library. It must not collapse."""
    scenes = [synth.scene("murmur", noise, seed=seed, sensor_db=None) for seed in range(4)]
    outputs = [both(long_runs, s.primary, s.reference) for s in scenes]
    gaps = [gap_db(s.clean, pair) for s, pair in zip(scenes, outputs, strict=True)]
    report(f"Simulated, {noise} with no sensor noise: SNR at worst {min(gaps):+.1f} dB on Python's")
    for scene, (_, c) in zip(scenes, outputs, strict=True):
        assert snr_db(scene.clean[:-FRAME], c) > least


def examination_gaps(build, take):
    """For each mishap, how far the SNR after it is from the library's."""
    for event in (*examination.EVENTS, examination.leak_after_deep_cancelling):
        body, inside, u = event(*take)
        outputs = both(build, body + inside, u)
        yield gap_db(body[-5 * RATE :], [x[-5 * RATE + FRAME :] for x in outputs])


def test_the_simulated_examination(report):
    worst = np.abs([*examination_gaps(SANITIZED, examination.take())]).max()
    report(f"Examination, simulated: SNR after each mishap within {worst:.2f} dB of Python's")
    assert worst < DECIBELS


@pytest.mark.recordings("field")
def test_the_examination_on_real_sounds(long_runs, everything, report):
    scenes, gaps = [case.scene for case in field.cases()][:: 1 if everything else 17], []
    for scene in scenes:
        parts = scene.clean, scene.primary - scene.clean, scene.reference
        take = [np.pad(x, (0, len(examination.TIME) - len(x)), "reflect") for x in parts]
        gaps += examination_gaps(long_runs, take)
    worst = np.abs(gaps).max()
    report(f"Examination, {len(scenes)} real takes: within {worst:.2f} dB of Python's")
    assert worst < DECIBELS


def compare_benchmark(name, microphones, build, report):
    methods = {"Python": lambda d, u, _: in_python(d, u), "C": lambda d, u, _: stream(build, d, u)}
    table = benchmark(methods, microphones=microphones, sets=name, progress=False)
    figures = table["Value"].unstack(sort=False)[list(methods)]
    figures = figures[~figures.index.str.startswith("AUC")]
    for figure, (python, c) in figures.iterrows():
        report(f"{figure}, {microphones} mic: C {c:.2f}, Python {python:.2f}")
    allowed = np.where(figures.index.str.endswith("(%)"), POINTS, DECIBELS)
    assert len(figures) and np.all(np.abs(figures["C"] - figures["Python"]) <= allowed)


@pytest.mark.recordings("field")
@pytest.mark.parametrize("microphones", [2, 1])
def test_the_field_benchmark(microphones, long_runs, report):
    compare_benchmark("field", microphones, long_runs, report)


@pytest.mark.recordings("field", "screening")
@pytest.mark.parametrize("microphones", [2, 1])
def test_the_screening_benchmark(microphones, long_runs, everything, report):
    """By default, only the false alarms, on every fifth healthy heart."""
    if everything:
        return compare_benchmark("screening", microphones, long_runs, report)
    healthy = [(k, heart) for k, heart in enumerate(screening.hearts()) if not heart.murmur][::5]
    scores = []
    for k, heart in healthy:
        scene = screening.noisy(k, heart.name, heart.signal, field.NOISY_DB[k % 3])
        take = scene.primary, scene.reference if microphones == 2 else None
        cleaners = in_python, partial(stream, long_runs)
        scores.append([screening.suspicion(clean(*take), heart.events) for clean in cleaners])
    python, c = 100 * np.mean(np.array(scores) > 0, axis=0)
    moved = np.abs(np.diff(scores)).max()
    report(
        f"False alarms (%) in {len(healthy)} hearts, {microphones} mic: C {c:.2f}, "
        f"Python {python:.2f}; the log odds differ by at most {moved:.3f}"
    )
    assert abs(c - python) <= POINTS and moved < 0.1
