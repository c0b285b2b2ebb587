"""Let a reader play in a chapter: a changed setting does not stop it, and answers stay folded."""

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from .page import collecting, publish, publish_markdown, remark_html

# The notebook's names as its last checks left them, which is before the reader's own work.
_CHAPTERS_NAMES: dict[str, Any] = {}


def reader_is_present() -> bool:
    """Whether someone is running the notebook, and not the tests or the site's build."""
    return os.environ.get("PCGLIB_WIDGETS", "live") == "live"


def _notebook_names() -> dict[str, Any]:
    from IPython import get_ipython

    return shell.user_ns if (shell := get_ipython()) else {}


def _remember_names() -> None:
    _CHAPTERS_NAMES.update(item for item in _notebook_names().items() if item[0][0] != "_")


@contextmanager
def _chapters_names() -> Iterator[None]:
    """Set aside the names that the reader has given a value of their own, and then return them."""
    names = _notebook_names()
    readers = {
        name: value
        for name, value in names.items()
        if name[0] != "_" and (name not in _CHAPTERS_NAMES or _CHAPTERS_NAMES[name] is not value)
    }
    names.update(_CHAPTERS_NAMES)
    try:
        yield
    finally:
        _remember_names()  # a later solution may build on this one
        for name, value in readers.items():
            names[name] = value
            if name in _CHAPTERS_NAMES and _CHAPTERS_NAMES[name] is value:
                del _CHAPTERS_NAMES[name]


@contextmanager
def checks() -> Iterator[None]:
    """Hold the assertions behind a chapter's prose.

    In the tests and the build, a false one is an error. For a reader, who may have changed a
    setting, it gives one sentence and the notebook runs on.
    """
    if not reader_is_present():
        yield
        return
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception:
        words = "The text above describes the book's settings. With yours, some of it differs."
        publish(remark_html(words))
    _remember_names()


@contextmanager
def tolerant() -> Iterator[None]:
    """Hold code that a reader's settings may defeat, as when a filter diverges.

    The reader is told why it stopped, and the notebook runs on. In the tests and the build, the
    error stands.
    """
    try:
        yield
    except Exception as error:
        if not reader_is_present():
            raise
        cause = str(error) or "the result differs from the book's"
        if isinstance(error, NameError):
            cause = f"it needs a cell above, as {error}"
        publish(remark_html(f"With these settings this cell could not finish: {cause}"))


@contextmanager
def solution() -> Iterator[None]:
    """Hold the code of an exercise's solution, and fold what it shows.

    So Run All gives no answer away. As with `tolerant`, a failure does not stop a reader. The
    code sees the chapter's variables even if the reader's work has used their names, and leaves
    the reader's as they were.
    """
    with collecting() as parts, tolerant(), warnings.catch_warnings(), ExitStack() as stack:
        if reader_is_present():
            stack.enter_context(_chapters_names())
            warnings.simplefilter("ignore")  # a warning would quote a line of the code
        yield
    if parts:
        opening = '<details class="pcg-solution"><summary>Solution: the results</summary>'
        publish_markdown("\n\n".join([opening, *parts, "</details>"]))
