"""The ``pcglib`` command. It imports the numerical packages only once it has work to do."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from ..methods.method_table import METHODS

_FAILED, _INTERRUPTED = 2, 130
_DEFAULT_JOBS = 4  # at most, as each holds a recording in memory
_EXAMPLES = """examples:
  pcglib denoise stereo.wav -o clean.wav          channel 1 chest, channel 2 room
  pcglib denoise mono.wav -o clean.wav            one microphone
  pcglib denoise chest.wav --reference room.wav -o clean.wav --method rls
  pcglib denoise takes -o cleaned --report        every recording in a folder
  pcglib listen --record take                     live, from a sound card to headphones
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code: 0, 2 after an error, or 130 after Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name may not fit the console's code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = _parser()
    args = parser.parse_args(argv)
    if args.command is None:
        parser.print_help()
        return _FAILED
    try:
        return {"denoise": _denoise, "listen": _listen, "fetch": _fetch}[args.command](args)
    except KeyboardInterrupt:
        print("pcglib: interrupted", file=sys.stderr)
        return _INTERRUPTED


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_FAILED, f"{self.prog}: {message} (see {self.prog} --help)\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from importlib.metadata import PackageNotFoundError, version

        try:
            _say(f"pcglib {version('pcglib')}")
        except PackageNotFoundError:
            _say("pcglib (a checkout that is not installed)")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    layout: dict[str, Any] = {"formatter_class": argparse.RawDescriptionHelpFormatter}
    about = "Cancel noise in heart and lung sounds. Not a medical device."
    parser = _Parser(prog="pcglib", description=about, epilog=_EXAMPLES, **layout)
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", title="commands")

    about = "clean a mono or stereo file, two files or a folder"
    add = commands.add_parser(
        "denoise", help=about, description=about, epilog=_EXAMPLES, **layout
    ).add_argument
    add("input", type=Path, help="an audio, WFDB (.hea), MAT, NumPy or CSV file, or a folder")
    add("-o", "--output", type=Path, required=True, help="a .wav, .flac or .csv file, or a folder")
    add("--reference", type=Path, metavar="FILE", help="the room microphone, if in its own file")
    add(
        "--method",
        choices=METHODS,
        default="auto",
        metavar="NAME",
        help=f"one of {', '.join(METHODS)} (default: auto)",
    )
    _add_gain_options(add, "with auto or stream: ")
    add("--no-align", action="store_true", help="with other methods: do not shift the reference")
    add(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a setting of the method, such as taps=32; may be repeated",
    )
    for role, usual in (("primary", "1 in a stereo file"), ("reference", "2; none leaves it out")):
        about = f"the {role}'s number or column name (default: {usual})"
        add(f"--{role}-channel", type=_channel, metavar="N", help=about)
    add("--rate", type=float, metavar="HZ", help="the rate of a file that gives none")
    add("--sample-type", metavar="TYPE", help="of a file with no header, such as int16")
    add("--channel-count", type=_positive, metavar="N", help="of a file that does not show it")
    for name, usual in (("start", "its start"), ("end", "its end")):
        add(
            f"--{name}",
            type=float,
            metavar="S",
            help=f"in seconds into the input (default: {usual})",
        )
    add("--clean", type=Path, metavar="FILE", help="the true body sound, to measure the SNR")
    add(
        "--report",
        nargs="?",
        const="",
        metavar="HTML",
        help="write a page of figures and players (default: beside the output)",
    )
    add("--findings", type=Path, metavar="FILE", help="write the findings as .csv or .json")
    add("--overwrite", action="store_true", help="replace existing outputs; never an input")
    add("--format", choices=("wav", "flac", "csv"), help="of a folder's outputs (default: wav)")
    add("--jobs", type=_positive, metavar="N", help="files at once (default: one a core, up to 4)")

    about = "clean live, from a sound card to headphones"
    _add_listen_options(commands.add_parser("listen", help=about, description=about).add_argument)

    about = "download the real recordings; the only command that uses the network"
    add = commands.add_parser("fetch", help=about, description=about).add_argument
    add(
        "sets",
        nargs="*",
        metavar="SET",
        help="sets or single recordings (default: all but screening and training)",
    )
    add("--list", action="store_true", help="show each set's size, state and credit instead")
    add("--mirror", metavar="URL", help="a copy of the data folder (default: PCGLIB_MIRROR)")
    add("--to", type=Path, metavar="FOLDER", help="default: PCGLIB_DATA, or else your cache")
    return parser


def _add_gain_options(add: Callable[..., Any], where: str) -> None:
    add("--no-suppress", action="store_true", help=f"{where}never turn down")
    about = f"{where}the most that the gain may turn anything down"
    add("--max-attenuation", type=float, metavar="DB", help=about)
    add("--weights", metavar="FOLDER", help=f"{where}networks that you trained")
    add("--body", choices=("heart", "lung"), help=f"{where}what the chest piece is on")


def _gain_options(args: argparse.Namespace) -> dict[str, Any]:
    chosen = {"suppress": False if args.no_suppress else None, "body": args.body}
    chosen |= {"max_attenuation": args.max_attenuation, "weights": args.weights}
    return {name: value for name, value in chosen.items() if value is not None}


def _add_listen_options(add: Callable[..., Any]) -> None:
    add("--list", action="store_true", help="show the sound devices instead")
    for kind in ("input", "output"):
        about = "its number, or part of its name (default: the system's)"
        add(f"--{kind}", type=_device, metavar="DEVICE", help=about)
    add("--primary-channel", type=_channel, default=1, metavar="N", help="the chest's (default: 1)")
    about = "the room's (default: 2 if there is one; none leaves it out)"
    add("--reference-channel", type=_channel, metavar="N", help=about)
    add("--rate", type=float, metavar="HZ", help="default: the input's own")
    add("--volume", type=float, default=-20, metavar="DB", help="at the start (default: -20)")
    _add_gain_options(add, "")
    add("--record", type=Path, metavar="NAME", help="write NAME-raw.wav and NAME-cleaned.wav")
    add("--overwrite", action="store_true", help="replace those files if they exist")
    add("--seconds", type=float, metavar="S", help="stop after this long")


def _device(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _channel(text: str) -> int | str:
    return int(text) if text.isdecimal() else {"left": 1, "right": 2}.get(text.lower(), text)


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 up, not {text!r}")
    return int(text)


def _setting(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    if not name or not value:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, such as taps=32, not {text!r}")
    for number in (int, float):
        try:
            return name.replace("-", "_"), number(value)
        except ValueError:
            continue
    return name.replace("-", "_"), {"true": True, "false": False}.get(value.lower(), value)


def _say(text: str) -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:  # The reader has had enough, as `head` does. That is no failure.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _fail(message: object) -> int:
    from .wordings import Flags

    print(f"pcglib: {Flags().of(message)}", file=sys.stderr)
    return _FAILED


def _denoise(args: argparse.Namespace) -> int:
    from ..methods.denoise import check_method
    from ..signals.notes import Setting, shown
    from ..signals.validation import ConvergenceWarning, InputWarning
    from .findings import as_text
    from .job import FAILURES, denoise_file, explain
    from .wordings import Flags

    is_folder, method = os.path.isdir(args.input), METHODS[args.method]
    chosen = _gain_options(args)
    for name in chosen.keys() - method.options():
        takers = " or ".join(key for key, other in METHODS.items() if name in other.options())
        flag = Flags().setting(Setting(name, chosen[name]))
        return _fail(f"{flag} is for --method {takers}, not for {args.method}")
    if args.no_align and method.always_aligns:
        return _fail(f"--no-align is for the other methods; {args.method} always aligns")
    if args.format and not is_folder:
        return _fail("--format is for folders; the suffix of the output gives a file's format")
    options: dict[str, Any] = dict(args.set) | chosen
    if args.report == "":
        beside = "report.html" if is_folder else f"{args.output.stem}.html"
        args.report = (args.output if is_folder else args.output.parent) / beside
    names = "method reference clean report rate primary_channel reference_channel overwrite"
    names += " findings start end sample_type channel_count"
    settings = {name: getattr(args, name) for name in names.split()}
    settings["align"] = not args.no_align
    try:
        check_method(args.method, options)
        with warnings.catch_warnings():  # The printed findings say the same.
            for category in (InputWarning, ConvergenceWarning):
                warnings.simplefilter("ignore", category)
            if is_folder:
                code = _folder(args, settings | options)
            else:
                _say(as_text(denoise_file(args.input, args.output, **settings | options), Flags()))
                code = 0
    except FAILURES as error:
        return _fail(explain(error, args.input))
    if args.report:
        _say(f"report: {shown(args.report)}")
    return code


def _folder(args: argparse.Namespace, settings: dict[str, Any]) -> int:
    from concurrent.futures import BrokenExecutor

    import joblib

    from ..files.reading import files_of
    from ..signals.notes import shown
    from ..signals.validation import InputError
    from .findings import as_text, tally
    from .folder import denoise_folder
    from .wordings import Flags

    try:
        with joblib.parallel_config(n_jobs=args.jobs or min(joblib.cpu_count(), _DEFAULT_JOBS)):
            suffix = f".{args.format or 'wav'}"
            results = denoise_folder(args.input, args.output, suffix=suffix, **settings)
    except BrokenExecutor:
        raise InputError(
            f"{args.input}: a worker was killed, perhaps for want of memory; try --jobs 1"
        ) from None
    cleaned = [found for found in results if not found.error]
    _say("\n".join(as_text(found, Flags()) for found in cleaned))
    codes = [_fail(found.error) for found in results if found.error]
    tried = {file.name for found in results for file in files_of(found.source)}
    others = [p.name for p in sorted(args.input.glob("[!.]*")) if p.name not in tried]
    if others:
        _say(f"not read: {shown(', '.join(others[:5]))}{', ...' if len(others) > 5 else ''}")
    _say(tally(results))
    _say(f"{len(cleaned)} of {len(results)} files cleaned")
    return max(codes, default=0)


def _listen(args: argparse.Namespace) -> int:
    from ..files.writing import unwinding_on_termination
    from ..signals.validation import InputError
    from .listen import devices, session

    names = "input output primary_channel reference_channel rate volume seconds record overwrite"
    choices = {name: getattr(args, name) for name in names.split()}
    try:
        if args.list:
            _say(devices.listing())
            return 0
        with unwinding_on_termination():
            session.listen(session.Choices(**choices, options=_gain_options(args)))
    except (InputError, OSError) as error:
        return _fail(error)
    return 0


def _fetch(args: argparse.Namespace) -> int:
    from .. import recordings
    from ..files.writing import unwinding_on_termination
    from ..signals.validation import InputError

    folder = args.to or recordings.data_folder()
    try:
        if args.list and args.to:
            return _fail("--list shows the data folder; name another with PCGLIB_DATA, not --to")
        if args.list:
            for name in args.sets or [*recordings.SETS, recordings.SCREENING, recordings.TRAINING]:
                state = "present" if recordings.available(name) else "missing"
                size = f"{recordings.size(name) / 1e6:6.1f} MB"
                first, *others = recordings.credit(name).splitlines()
                _say(f"{name:<20}{size}  {state}  {first}")
                for source in others:
                    _say(f"{'':<40}{source}")
            _say(f"data folder: {folder}")
            return 0
        with unwinding_on_termination():
            fetched = recordings.fetch(args.sets, mirror=args.mirror, folder=folder)
    except (InputError, OSError) as error:
        print(f"pcglib: {error}", file=sys.stderr)  # A failed download takes a line for each file.
        return _FAILED
    _say(f"{len(fetched)} files downloaded; the recordings are in {folder}")
    if folder.absolute() != recordings.data_folder():
        _say("Set PCGLIB_DATA to that folder to use them.")
    return 0
