"""The examples, as a user runs them."""

import resource
import signal
import subprocess

import numpy as np
import pytest
import soundfile

from pcglib import resample, snr_db, synth

from .programs import CORTEX, FRAME, RATE, SANITIZED, built, execute, in_python


@pytest.mark.parametrize(("build", "folder"), [(SANITIZED, "examples/"), (CORTEX, "")])
def test_the_check_of_a_board_passes(build, folder, report):
    said = execute(build, f"{folder}check_board")
    report(f"check_board, {build}: {said.strip()}")
    assert said.startswith("Passed")


def clean_wav(folder, *names, **options):
    command = [built(SANITIZED) / "examples" / "clean_wav", *names]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def write(folder, shape=(4000, 2), rate=RATE, subtype="PCM_16"):
    samples = np.random.default_rng(0).uniform(-0.1, 0.1, shape)
    soundfile.write(folder / "in.wav", samples, rate, subtype)


def edit(folder, change):
    write(folder)
    (folder / "in.wav").write_bytes(change((folder / "in.wav").read_bytes()))


@pytest.mark.parametrize(
    ("rate", "channels", "subtype", "layout"),
    [
        (4000, 2, "FLOAT", "WAV"),
        (8000, 1, "PCM_32", "WAV"),
        (16000, 2, "PCM_16", "WAV"),
        (48000, 2, "PCM_24", "WAVEX"),
    ],
)
def test_a_file_is_cleaned_as_the_library_would(tmp_path, rate, channels, subtype, layout):
    scene = synth.scene("murmur", "pink", rate=rate, seconds=3, room=True)
    samples = np.column_stack([scene.primary, scene.reference])[:-7, :channels]
    soundfile.write(tmp_path / "in.wav", samples, rate, subtype, format=layout)
    done = clean_wav(tmp_path, "in.wav", "out.wav")
    assert (done.returncode, done.stderr, set(contents(tmp_path))) == (0, "", {"in.wav", "out.wav"})

    output, its_rate = soundfile.read(tmp_path / "out.wav")
    given = soundfile.read(tmp_path / "in.wav", always_2d=True)[0].T
    late = 10 * (rate > RATE)  # the decimator's delay moves the frames along the sound
    slow = [resample(np.pad(x, (late * rate // RATE, 0)), rate, RATE) for x in given]
    expected = in_python(slow[0], slow[1] if channels == 2 else None)[late:]
    assert (its_rate, len(output)) == (RATE, len(expected))
    assert snr_db(expected[: -2 * FRAME], output[: -2 * FRAME]) > 45


REFUSED = {
    "No such file": lambda folder: None,
    "not a WAV": lambda folder: (folder / "in.wav").write_text("a list of patients"),
    "4, 8, 16 or 48 kHz": lambda folder: write(folder, rate=44100),
    "one channel or two": lambda folder: write(folder, (4000, 3)),
    "16, 24 or 32 bits": lambda folder: write(folder, subtype="PCM_U8"),
    "no sound": lambda folder: write(folder, (0, 2)),
    "ends before": lambda folder: edit(folder, lambda data: data[:-100]),
    "damaged": lambda folder: edit(folder, lambda data: data.replace(b"fmt ", b"junk")),
    "out.wav: it exists": lambda folder: (write(folder), (folder / "out.wav").write_text("mine")),
    ".part": lambda folder: (write(folder), (folder / "out.wav.part").write_text("mine")),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause_and_changes_no_file(tmp_path, cause):
    REFUSED[cause](tmp_path)
    before, done = contents(tmp_path), clean_wav(tmp_path, "in.wav", "out.wav")
    assert done.returncode == 1 and cause in done.stderr and contents(tmp_path) == before


def test_a_full_disk_leaves_no_file(tmp_path):
    def limit_the_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    write(tmp_path)
    done = clean_wav(tmp_path, "in.wav", "out.wav", preexec_fn=limit_the_size)
    assert done.returncode == 1 and "out.wav" in done.stderr
    assert set(contents(tmp_path)) == {"in.wav"}


def test_any_damaged_byte_of_the_header_gives_a_result_or_one_line(tmp_path):
    write(tmp_path, (100, 2))
    whole = (tmp_path / "in.wav").read_bytes()
    for k in range(44):
        (tmp_path / "in.wav").write_bytes(whole[:k] + bytes([255 * (k % 3 > 0)]) + whole[k + 1 :])
        done = clean_wav(tmp_path, "in.wav", f"{k}.wav")
        assert (
            done.returncode == len(done.stderr.splitlines()) == 1 - (tmp_path / f"{k}.wav").exists()
        )


def test_it_says_when_it_has_repaired_samples(tmp_path):
    soundfile.write(tmp_path / "in.wav", [0.1, np.nan, 5.0], RATE, "FLOAT")
    assert "repaired" in clean_wav(tmp_path, "in.wav", "out.wav").stderr
    assert np.abs(soundfile.read(tmp_path / "out.wav")[0]).max() <= 1


def test_without_two_names_it_shows_its_usage(tmp_path):
    done = clean_wav(tmp_path, "--help")
    assert done.returncode == 2 and done.stderr.startswith("usage")
