"""What can go wrong, as objects that name the place and the fix."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches

from planner.words import listing


@dataclass(frozen=True)
class Problem:
    """One kind of mistake at one place. It may cover many rows."""

    message: str
    fix: str = ""
    file: str = ""
    sheet: str = ""
    table: str = ""
    rows: tuple[int, ...] = ()
    column: str = ""
    key: str = ""
    values: tuple[str, ...] = ()

    def __str__(self) -> str:
        place = [self.file]
        if self.sheet:
            place.append(f"sheet {self.sheet}")
        if self.rows:
            word = "row" if len(self.rows) == 1 else "rows"
            place.append(f"{word} {listing([str(row) for row in self.rows])}")
        if self.column:
            place.append(f"column {self.column}")
        if self.key:
            place.append(f"key {self.key}")
        where = ", ".join(part for part in place if part)
        values = listing([f"'{value[:80]}'" for value in dict.fromkeys(self.values)])
        what = f"{self.message}: {values}" if values else self.message
        return f"{where}{': ' if where else ''}{what}. {self.fix}".rstrip()


class PlannerError(Exception):
    """A study could not give an answer."""


class InputError(PlannerError):
    """The input is wrong. `problems` holds every mistake that was found."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(str(problem) for problem in self.problems)


class LimitsError(PlannerError):
    """No plan meets `limit`. `best` is the nearest value that a plan can reach."""

    def __init__(self, message: str, limit: str, best: float) -> None:
        super().__init__(message, limit, best)
        self.limit = limit
        self.best = best

    def __str__(self) -> str:
        return str(self.args[0])


@dataclass
class Findings:
    """Collects errors and warnings, so that the user sees them all at once."""

    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    # The user's own columns, sheets and files, each with where it is.
    not_read: list[tuple[str, str]] = field(default_factory=list)

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(*dict.fromkeys(self.errors))


@contextmanager
def needs_extra(name: str, purpose: str, file: str) -> Iterator[None]:
    """For the imports of libraries that only an extra installs."""
    try:
        yield
    except ImportError:
        fix = f"In the project's folder, run: pip install '.[{name}]'"
        raise InputError(Problem(f"{purpose} needs the extra named {name}", fix, file)) from None


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    spelling = {name.lower(): name for name in known}
    matches = get_close_matches(word.lower(), spelling, n=1, cutoff=cutoff)
    return spelling[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The fix for an unknown name: the nearest known one, or else the list."""
    names = list(known)
    if match := nearest(word, names):
        return f"Did you mean '{match}'?"
    return f"Use one of: {listing(names, 20)}." if names else "None is defined."
