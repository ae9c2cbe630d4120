"""Writes files whole or not at all."""

import errno
import os
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from planner.errors import InputError, Problem


@contextmanager
def writing(*targets: Path) -> Iterator[None]:
    """Turns a failure of the system into an error that names the user's file."""
    try:
        yield
    except OSError as error:
        fix = "Close it if it is open in a spreadsheet, or choose another place."
        if error.errno == errno.ENOSPC:
            fix = "Free some space, or choose another place."
        message = f"cannot be written ({error.strerror or error})"
        raise InputError(Problem(message, fix, ", ".join(map(str, targets)))) from error


def refuse_read_only(path: Path) -> None:
    """Renaming would replace it regardless, and so would an administrator."""
    if path.exists() and not (path.stat().st_mode & stat.S_IWUSR and os.access(path, os.W_OK)):
        fix = "Choose another name, or make it writable."
        raise InputError(Problem("is read-only, so it is not replaced", fix, str(path)))


@contextmanager
def staged(targets: Sequence[Path], outdated: Sequence[Path] = ()) -> Iterator[list[Path]]:
    """Gives a draft path for each file or folder, and moves them all into place at the end.

    A folder that exists already keeps the files that its draft does not replace, but for those
    that `outdated` holds by then. If any step fails, the steps before it are undone.
    """
    with ExitStack() as cleanup:
        drafts = []
        for target in targets:
            with writing(target):
                whole = target.resolve()
                home = next(folder for folder in (whole, *whole.parents) if folder.is_dir())
                scratch = Path(tempfile.mkdtemp(prefix=".planner-", dir=home))
                cleanup.callback(shutil.rmtree, scratch, ignore_errors=True)
                drafts.append(scratch / whole.name)
        with writing(*targets):
            yield drafts
        moves: list[tuple[Path | None, Path, Path]] = []
        for draft, target in zip(drafts, targets, strict=True):
            kept = draft.with_name(f"{draft.name}.old")
            if draft.is_dir() and target.is_dir():
                moves += [(file, target / file.name, kept) for file in sorted(draft.iterdir())]
                moves += [(None, file, kept) for file in outdated if file.parent == target]
            else:
                moves.append((draft, target, kept))
        for _, target, _ in moves:
            refuse_read_only(target)
        undo: list[Callable[[], object]] = []
        try:
            for number, (new, target, kept) in enumerate(moves):
                with writing(target):
                    _move(new, target.resolve(), kept.with_name(f"{kept.name}{number}"), undo)
        except BaseException:
            if not _undone(undo):
                # The earlier files are then only in the scratch folders.
                cleanup.pop_all()
            raise


def _move(new: Path | None, target: Path, kept: Path, undo: list[Callable[[], object]]) -> None:
    """Puts `new` in the place of `target`, or only removes that. The earlier file is `kept`."""
    for folder in reversed(target.parents):
        if not folder.exists():
            folder.mkdir()
            undo.append(folder.rmdir)
    if not target.exists():
        if new:
            new.replace(target)
            undo.append(partial(target.replace, new))
        return
    if new:
        try:
            os.link(target, kept)
        except OSError:
            shutil.copy2(target, kept)
        with suppress(OSError):
            shutil.copymode(target, new)
        new.replace(target)
    else:
        target.replace(kept)
    undo.append(partial(kept.replace, target))


def _undone(undo: list[Callable[[], object]]) -> bool:
    complete = True
    for step in reversed(undo):
        try:
            step()
        except OSError:
            complete = False
    return complete
