"""The downloader, against a server on the loopback interface and a registry of made-up files."""

import contextlib
import hashlib
import http.server
import io
import os
import threading

import numpy as np
import pytest
import soundfile

import pcglib
from pcglib import recordings

PATHS = ["circor/one.wav", "circor/two.wav", "physionet2016/three.wav"]
FIELD = [f"field/{number}.wav" for number in range(7)]
TRAINING = "training/four.wav"


def wav(seed):
    buffer = io.BytesIO()
    soundfile.write(buffer, np.full(5000, seed / 8), 4000, format="WAV")
    return buffer.getvalue()


@pytest.fixture
def server(monkeypatch, tmp_path):
    contents = {path: wav(seed % 8) for seed, path in enumerate([*PATHS, *FIELD, TRAINING], 1)}

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            host.requests.append(self.path)
            path = self.path.split("/", 2)[2]
            content, fault = contents[path], host.faults.get(path)
            if fault == "silent":
                return
            if fault == "endless":
                self.send_response(200)
                self.end_headers()
                with contextlib.suppress(OSError):
                    for _ in range(2000):
                        host.sent += self.wfile.write(bytes(1 << 16))
                return
            self.send_response(404 if fault == "missing" else 200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write({"cut": content[:999], "corrupt": content[::-1]}.get(fault, content))

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as host:
        host.requests, host.faults, host.url = [], {}, f"http://127.0.0.1:{host.server_port}"
        host.sent = 0
        registry = {
            path: recordings._File(
                path, hashlib.sha256(x).hexdigest(), len(x), "", "", "", f"{host.url}/origin/{path}"
            )
            for path, x in contents.items()
        }
        monkeypatch.setattr(recordings, "_registry", lambda: registry)
        monkeypatch.setattr(recordings, "SETS", ("circor", "physionet2016", "field"))
        monkeypatch.setattr(recordings, "_CORE", ("circor", "physionet2016"))
        monkeypatch.setenv("PCGLIB_DATA", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("PCGLIB_MIRROR", raising=False)
        threading.Thread(target=host.serve_forever, args=(0.01,), daemon=True).start()
        yield host
        host.shutdown()


def test_nothing_downloads_implicitly(server):
    assert not recordings.available()
    with pytest.raises(recordings.MissingRecordingError, match="is missing.*pcglib fetch"):
        recordings.load("circor/one")
    assert server.requests == []


def test_a_chosen_set_is_fetched_once_with_progress(server, capsys):
    assert len(recordings.fetch("circor")) == 2
    assert "100%" in capsys.readouterr().err
    assert recordings.available("circor") and not recordings.available()
    signal, rate = recordings.load("circor/two")
    assert (signal[0], rate) == (0.25, 4000)
    assert recordings.fetch(["circor"]) == []
    assert server.requests == ["/origin/circor/one.wav", "/origin/circor/two.wav"]


def test_a_mirror_replaces_the_addresses(server, monkeypatch):
    monkeypatch.setenv("PCGLIB_MIRROR", f"{server.url}/setting/")
    recordings.fetch("circor/one")
    recordings.fetch("circor/two", mirror=f"{server.url}/argument")
    assert server.requests == ["/setting/circor/one.wav", "/argument/circor/two.wav"]


@pytest.mark.parametrize("fault", ["cut", "corrupt", "missing", "endless"])
def test_a_failed_download_leaves_nothing_and_spares_the_rest(server, tmp_path, fault):
    server.faults[PATHS[0]] = fault
    with pytest.raises(recordings.DownloadError, match="(?s)1 of 10 files.*circor/one.wav"):
        recordings.fetch(progress=False)
    assert [path.name for path in (tmp_path / "circor").iterdir()] == ["two.wav"]
    server.faults.clear()
    assert recordings.fetch(progress=False) == [tmp_path / PATHS[0]]
    assert recordings.available()


def test_a_damaged_file_is_not_present_and_is_fetched_again(server, tmp_path):
    (tmp_path / "circor").mkdir()
    (tmp_path / PATHS[0]).write_bytes(wav(7))
    with pytest.raises(recordings.MissingRecordingError, match="checksum"):
        recordings.load("circor/one")
    recordings.fetch("circor/one", progress=False)
    assert recordings.load("circor/one")[0][0] == 0.125


def test_field_is_fetched_by_default_and_training_only_by_name(server, tmp_path):
    assert recordings.fetch(progress=False) == [tmp_path / path for path in PATHS + FIELD]
    assert not recordings.available("training")
    assert recordings.fetch("training", progress=False) == [tmp_path / TRAINING]


def test_files_that_are_gone_do_not_end_the_run(server, tmp_path):
    server.faults.update(dict.fromkeys(FIELD[:-1], "missing"))
    with pytest.raises(recordings.DownloadError, match="(?s)6 of 7 files.*404"):
        recordings.fetch("field", progress=False)
    assert (tmp_path / FIELD[-1]).exists()


def test_a_host_that_does_not_answer_is_given_up(server):
    server.faults.update(dict.fromkeys(FIELD, "silent"))
    with pytest.raises(recordings.DownloadError, match="7 of 7 files"):
        recordings.fetch("field", progress=False)
    assert len(server.requests) == 5


def test_a_reply_is_stopped_at_the_registrys_size(server):
    server.faults[PATHS[0]] = "endless"
    with pytest.raises(recordings.DownloadError, match="longer than the file's 10,044 bytes"):
        recordings.fetch("circor/one", progress=False)
    assert server.sent < 1000 << 16  # The system's buffers take a few megabytes.


@pytest.mark.posix
@pytest.mark.parametrize("umask", [0o022, 0o007])
def test_a_file_follows_the_umask(server, request, umask):
    previous = os.umask(umask)
    request.addfinalizer(lambda: os.umask(previous))
    [path] = recordings.fetch("circor/one", progress=False)
    assert path.stat().st_mode & 0o777 == 0o666 & ~umask


def test_an_unknown_set_is_named(server):
    with pytest.raises(pcglib.InputError, match="'circus'.*circor"):
        recordings.fetch("circus")


def test_the_sets_cover_the_registry():
    sizes = [int(file.bytes) for file in recordings._registry().values()]
    assert sum(map(recordings.size, recordings.SETS)) == recordings.size()
    assert recordings.size() + recordings.size(recordings.TRAINING, recordings.SCREENING) == sum(
        sizes
    )
    assert "field" in recordings.SETS and recordings.TRAINING not in recordings.SETS


@pytest.mark.recordings
def test_real_recordings_load():
    scene = recordings.load_scene("thesis/public/ambulance")
    assert scene.rate == 16_000
    assert pcglib.snr_db(scene.clean[:96_000], scene.primary[:96_000]) == pytest.approx(1.49, 0.01)
    assert recordings.load_scene("thesis/room/baby").clean is None
    assert recordings.load_events("circor/2530_AV")[0] == ("S1", 0.242, 0.400176)


def test_a_set_of_several_sources_credits_each_with_its_own_licence():
    lines = recordings.credit("screening").splitlines()
    assert len(lines) == len(set(lines))
    assert any("SPRSound" in line and "GPL" in line for line in lines)
    assert any("Oliveira" in line and "ODC-By" in line for line in lines)
