"""The command line: ``python -m coursework`` release, grade, mark, return, export, problems."""

import argparse
import re
import signal
import sys
import threading
import webbrowser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

from coursework import CourseworkError


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not a whole number above 0")
    return int(text)


def _port(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 65535:
        raise argparse.ArgumentTypeError(f"{text} is not a port from 1 to 65535")
    return int(text)


def _maximum(text: str) -> float:
    if not re.fullmatch(r"\d+(\.\d+)?", text) or not float(text):
        raise argparse.ArgumentTypeError(f"{text} is not a number above 0, such as 100 or 12.5")
    return float(text)


def _match(text: str) -> tuple[str, list[str]]:
    student, _, identifiers = text.rpartition("=")
    if not student:
        raise argparse.ArgumentTypeError(f"{text} is not of the form STUDENT=ID")
    return student, [each.strip() for each in identifiers.split(",") if each.strip()]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m coursework", description="Release, grade, mark and return the assignments."
    )
    commands = parser.add_subparsers(dest="command", required=True)
    release = commands.add_parser("release", help="write the student copies")
    grade = commands.add_parser(
        "grade",
        help="run the students' notebooks, and give the automatic marks",
        description="Grading runs the students' code with your permissions. Use a machine or a "
        "container that holds nothing else of value.",
    )
    mark = commands.add_parser("mark", help="mark the plots and written answers in a browser")
    back = commands.add_parser("return", help="write totals, feedback and the files to upload")
    export = commands.add_parser("export", help="put the assignments into your nbgrader course")
    problems = commands.add_parser("problems", help="write the problem sheets and the examination")
    problems.add_argument(
        "--out", type=Path, default=Path("_build/problems"), help="default: _build/problems"
    )
    problems.add_argument("--no-answers", action="store_true", help="write only the questions")

    grade.add_argument(
        "submissions",
        type=Path,
        help="the zip or folder from your learning platform, or one with a folder a student",
    )
    export.add_argument("course", type=Path, help="the folder with your nbgrader_config.py")
    for command, out in (release, "_build/assignments"), (grade, "marks"):
        command.add_argument("--out", type=Path, default=Path(out), help=f"default: {out}")
    for command in mark, back:
        command.add_argument(
            "out",
            type=Path,
            nargs="?",
            default=Path("marks"),
            metavar="marks",
            help="the folder that grade wrote (default: marks)",
        )
    for command in release, grade, export, problems:
        command.add_argument(
            "--sources",
            type=Path,
            default=Path(__file__).parent / "source",
            help="your own copy of coursework/source",
        )
    for command in grade, back:
        command.add_argument(
            "--assignment",
            action="append",
            default=[],
            metavar="NAME",
            help="such as a1-wiener; may be repeated (default: those handed in)",
        )
        command.add_argument(
            "--class-list",
            type=Path,
            metavar="FILE",
            help="the platform's sheet of grades, or any CSV with a row for each student",
        )
        command.add_argument(
            "--id-column", metavar="TITLE", help="the heading of the IDs in a list of your own"
        )
    grade.add_argument(
        "--student",
        action="append",
        default=[],
        metavar="ID",
        help="grade only this student, again; may be repeated",
    )
    grade.add_argument("--timeout", type=_count, default=60, help="seconds a cell (default: 60)")
    grade.add_argument("--jobs", type=_count, help="notebooks at once (default: one a processor)")
    grade.add_argument("--force", action="store_true", help="grade everybody again")
    mark.add_argument("--port", type=_port, default=0, help="default: the last, or any free one")
    mark.add_argument("--no-browser", action="store_true", help="only print the address")
    back.add_argument("--column", metavar="TITLE", help="the platform's name for the assignment")
    back.add_argument(
        "--out-of", type=_maximum, metavar="N", help="the platform's maximum, if no sheet gives it"
    )
    back.add_argument(
        "--match",
        type=_match,
        action="append",
        default=[],
        metavar="STUDENT=ID",
        help="the ID in the class list of a student in marks.csv, or ID,ID for a group",
    )
    export.add_argument("--force", action="store_true", help="replace notebooks that differ")
    return parser


def _tell(line: str) -> None:
    """Print a line that may hold a student's text, with no control codes."""
    text = "".join(character if character.isprintable() else "?" for character in line)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)


def _release(options: argparse.Namespace) -> int:
    from coursework.course import release

    print(*release(options.out, sources=options.sources), sep="\n")
    return 0


def _export(options: argparse.Namespace) -> int:
    from coursework.course import export

    print(*export(options.course, sources=options.sources, force=options.force), sep="\n")
    return 0


def _problems(options: argparse.Namespace) -> int:
    from coursework.problems.papers import write_papers

    paths = write_papers(options.out, sources=options.sources, answers=not options.no_answers)
    print(*paths, sep="\n")
    return 0


def _grade(options: argparse.Namespace) -> int:
    from coursework.grading import grade

    reports = grade(
        options.submissions,
        options.out,
        sources=options.sources,
        assignments=options.assignment,
        timeout=options.timeout,
        force=options.force,
        class_list=options.class_list,
        id_column=options.id_column,
        students=options.student,
        jobs=options.jobs,
        tell=_tell,
    )
    _tell(f"Wrote marks.csv, checks.csv, hand-marks.csv and feedback/ in {options.out}")
    if pending := sum(report.pending for report in reports):
        _tell(f"Not graded: {pending}. The notes in marks.csv say why.")
    return int(pending > 0)


def _mark(options: argparse.Namespace) -> int:
    from coursework.marking import Server

    with Server(options.out, options.port) as server, suppress(KeyboardInterrupt):
        _tell(f"Mark at {server.address} and press Ctrl-C here when you are done.")
        if not options.no_browser:
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.serve_forever()
    return 0


def _return(options: argparse.Namespace) -> int:
    from coursework.returning import give_back

    left_out = give_back(
        options.out,
        assignments=options.assignment,
        class_list=options.class_list,
        column=options.column,
        id_column=options.id_column,
        out_of=options.out_of,
        matches=dict(options.match),
        tell=_tell,
    )
    _tell(f"Wrote totals.csv, and the feedback of all who are marked, in {options.out / 'return'}")
    if left_out:
        _tell(f"Left out of the upload: {left_out}, for the reasons above.")
    return int(left_out > 0)


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Tidy up after SIGTERM, which is how a container is stopped, as after Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


COMMANDS = {
    "release": _release,
    "grade": _grade,
    "mark": _mark,
    "return": _return,
    "export": _export,
    "problems": _problems,
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Return 0 when done, 1 if a student is left over, 2 for a fault on stderr."""
    options = _parser().parse_args(arguments)
    if missing := [name for name in ("nbgrader", "docutils") if find_spec(name) is None]:
        print(f'coursework: {missing[0]} is missing: pip install ".[coursework]"', file=sys.stderr)
        return 2
    try:
        with _termination_as_interrupt():
            return COMMANDS[options.command](options)
    except (CourseworkError, OSError) as error:
        print(f"coursework: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        advice = "; to go on, run it again without --force" * (options.command == "grade")
        print(f"coursework: interrupted{advice}", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main())
