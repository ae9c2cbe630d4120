"""Writes files whole or not at all."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from planner.errors import InputError, Problem


@contextmanager
def staged(targets: Sequence[Path]) -> Iterator[list[Path]]:
    """Gives a draft path for each file or folder, and moves them all into place at the end.

    A folder that exists already keeps the files that its draft does not replace.
    """
    scratch: list[Path] = []
    target = targets[0] if targets else Path()
    try:
        drafts = []
        for target in targets:
            whole = target.resolve()
            home = next(folder for folder in (whole, *whole.parents) if folder.is_dir())
            scratch.append(Path(tempfile.mkdtemp(prefix=".planner-", dir=home)))
            drafts.append(scratch[-1] / whole.name)
        yield drafts
        for draft, target in zip(drafts, targets, strict=True):
            target.resolve().parent.mkdir(parents=True, exist_ok=True)
            if draft.is_dir() and target.is_dir():
                for file in draft.iterdir():
                    file.replace(target / file.name)
            else:
                draft.replace(target.resolve())
    except OSError as error:
        fix = "Close it if it is open in a spreadsheet, or choose another place."
        message = f"cannot be written ({error.strerror or error})"
        raise InputError(Problem(message, fix, str(target))) from error
    finally:
        for folder in scratch:
            shutil.rmtree(folder, ignore_errors=True)
