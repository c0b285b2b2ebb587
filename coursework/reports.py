"""What grading finds for one student, and the folder of results that keeps it."""

import functools
import hashlib
import itertools
import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path

from coursework import CourseworkError
from coursework.storage import file_name, write


@dataclass
class Check:
    """One automatically marked cell."""

    name: str
    out_of: float
    mark: float = 0.0
    reason: str = "Not graded."


@dataclass
class Question:
    """One cell that is marked by hand. The rubric, the model and the answer are HTML."""

    name: str
    out_of: float
    rubric: str = ""
    model: str = ""
    answer: str = ""  # empty if the student gave none
    version: str = ""  # a digest of the answer, to notice one that changes after it is marked

    def __post_init__(self) -> None:
        self.version = self.version or "none"  # work that is no notebook can be marked too


@dataclass
class Report:
    """One student's result for one assignment."""

    student: str
    assignment: str
    checks: list[Check]
    questions: list[Question]
    notes: list[str] = field(default_factory=list)
    cells: list[list[str]] = field(default_factory=list)  # pairs of a label and its HTML
    name: str = ""
    platform: str = ""
    upload: str = ""  # as in `downloads.Student`
    typed_id: str | None = None
    pending: bool = False  # it is still to be graded, or graded again
    sources: str = ""  # a digest of the assignment and the seeds that it was graded with
    work: str = ""  # a digest of what was handed in
    doubts: list[str] = field(default_factory=list)  # about which file counts, for the lecturer
    left_standing: bool = False  # the latest download holds no notebook to replace this one

    @property
    def mark(self) -> float:
        return round(sum(check.mark for check in self.checks), 2)

    @property
    def out_of(self) -> float:
        return sum(check.out_of for check in self.checks)

    @property
    def by_hand(self) -> float:
        return sum(question.out_of for question in self.questions)

    @property
    def who(self) -> str:
        return f"{self.name} ({self.student})" if self.name else self.student

    @property
    def key(self) -> str:
        """Stands for the student and the assignment in a file's name and in an address."""
        return digest([self.assignment, self.student])

    @property
    def page(self) -> Path:
        """Where the feedback goes."""
        return Path("feedback", file_name(self.who), file_name(f"{self.assignment}.html"))


def digest(value: object) -> str:
    """It starts with a letter, so that no spreadsheet takes it for a number."""
    return f"v{hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:16]}"


@dataclass(frozen=True)
class Results:
    """The folder that ``grade`` writes, and that ``mark`` and ``return`` read."""

    root: Path

    @property
    def store(self) -> Path:
        return self.root / "graded"

    @property
    def hand_marks(self) -> Path:
        return self.root / "hand-marks.csv"

    def reports(self) -> list[Report]:
        states = {path: path.stat() for path in self.store.glob("v*.json")}
        found = [_load(path, (state.st_mtime_ns, state.st_size)) for path, state in states.items()]
        return sorted(found, key=lambda report: (report.assignment, report.who.casefold()))

    def require_reports(self) -> list[Report]:
        if not (reports := self.reports()):
            advice = " again, with --force" if (self.root / "marks.csv").exists() else " first"
            raise CourseworkError(f"{self.root} holds no graded notebooks; run grade{advice}")
        return reports

    def save(self, report: Report) -> None:
        write(self.store / f"{report.key}.json", json.dumps(asdict(report)).encode())

    def forget(self, report: Report) -> None:
        (self.store / f"{report.key}.json").unlink()
        (self.root / report.page).unlink(missing_ok=True)

    def class_list(self, assignment: str) -> Path:
        """Where the class list that came with an assignment is kept."""
        return self.store / file_name(f"{assignment}.class-list")

    def choices(self, assignment: str) -> Path:
        return self.store / file_name(f"{assignment}.choices")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Let one thread or process at a time read the hand marks and write them back.

        SQLite lends its lock, which works on every system and ends with a process that is killed.
        """
        self.store.mkdir(parents=True, exist_ok=True)
        try:
            with closing(sqlite3.connect(self.store / "lock", timeout=30)) as database:
                database.execute("BEGIN EXCLUSIVE")
                yield
        except sqlite3.Error as error:
            raise CourseworkError(f"{self.store / 'lock'} cannot be locked: {error}") from error

    def is_foreign(self, path: Path) -> bool:
        """Whether a table exists that we did not write, or that somebody has edited since."""
        return path.exists() and digest(path.read_bytes()) not in self._written()

    def set_aside(self, paths: list[Path]) -> Path:
        """Move files into a new folder, and return it."""
        folders = (self.root / f"earlier-{number}" for number in itertools.count(1))
        folder = next(folder for folder in folders if not folder.exists())
        folder.mkdir()
        for path in paths:
            path.rename(folder / path.name)
        return folder

    def write_table(self, path: Path, contents: bytes | None) -> Path | None:
        """Write or remove a table. If that would lose somebody's edits, return where they went."""
        aside = self.set_aside([path]) if self.is_foreign(path) else None
        if contents is None:
            path.unlink(missing_ok=True)
            return aside
        write(self.store / "written", "\n".join({*self._written(), digest(contents)}).encode())
        write(path, contents)
        return aside

    def _written(self) -> list[str]:
        path = self.store / "written"
        return path.read_text(encoding="ascii").split() if path.exists() else []


@functools.lru_cache(maxsize=4096)  # the marking server asks for the whole class at every page
def _load(path: Path, _version: tuple[int, int]) -> Report:
    try:
        fields = json.loads(path.read_bytes())
        fields["checks"] = [Check(**check) for check in fields["checks"]]
        fields["questions"] = [Question(**question) for question in fields["questions"]]
        return Report(**fields)
    except (ValueError, LookupError, TypeError) as error:
        raise CourseworkError(f"{path} is damaged; delete it, and run grade again") from error
