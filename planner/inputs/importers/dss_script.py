"""Feeds an OpenDSS script to the engine line by line, leaving out all but its definitions.

A script can run programs and write files. Here it can do neither, and nothing is solved, so no
control moves a switch from the state that the script gives it.
"""

import re
from pathlib import Path
from typing import Any

from planner.errors import Findings, InputError, Problem
from planner.inputs.text_files import read_text

_DEFINING = (
    "new",
    "edit",
    "batchedit",
    "open",
    "close",
    "enable",
    "disable",
    "select",
    "var",
    "setkvbase",
    "clear",
    "clearall",
    "remove",
    "makebuslist",
)
_OPTIONS = re.compile(
    r"\b(voltagebases|defaultbasefrequency|earthmodel|loadmult)\s*=\s*(\[.*?\]|\(.*?\)|\".*?\"|\S+)",
    re.I,
)
# These read or write files of their own, and say nothing about reliability.
_BY_NAME_ONLY = ("loadshape", "growthshape", "tshape", "priceshape", "spectrum", "xycurve")
_LEFT_OUT = ("monitor", "energymeter", "sensor", "capcontrol", "invcontrol", "storagecontroller")
_LIBRARIES = re.compile(r"\b(usermodel|shaftmodel|dynadll)\s*=\s*(\(.*?\)|\".*?\"|\S+)", re.I)
_COMMAND = re.compile(r"(~|[\w.\-]+)\s*(.*)")
_CLASS = re.compile(r"(?:object\s*=\s*)?[\"']?(\w+)\.+([^\s\"']*)", re.I)
_DEEPEST = 30


class Script:
    def __init__(self, engine: Any, findings: Findings) -> None:
        self._engine, self._findings = engine, findings
        self.coordinates: dict[str, tuple[float, float]] = {}
        self.skipped: set[str] = set()
        self._skipping = False

    def run(self, path: Path, depth: int = 0) -> None:
        if depth > _DEEPEST:
            raise InputError(
                Problem("the script redirects to itself", "Break the circle.", str(path))
            )
        text = read_text(path, Findings(), padded=True)
        text = re.sub(r"(?ms)^\s*?/\*.*?\*/", lambda comment: "\n" * comment[0].count("\n"), text)
        for number, line in enumerate(text.splitlines(), start=1):
            line = re.split(r"!|//", line, maxsplit=1)[0].strip()
            if command := _COMMAND.match(line):
                try:
                    self._do(command[1].lower(), command[2], line, path, depth)
                except self._engine.DSSException as error:
                    message = f"OpenDSS refuses this line ({' '.join(str(error).split())})"
                    raise InputError(
                        Problem(message, "Correct it.", str(path), rows=(number,))
                    ) from None

    def _do(self, verb: str, rest: str, line: str, path: Path, depth: int) -> None:
        send = self._engine.Text.Command
        if len(verb) > 2 and ("redirect".startswith(verb) or "compile".startswith(verb)):
            self.run(_named_file(rest, path), depth + 1)
        elif verb in ("buscoords", "latlongcoords"):
            self._read_coordinates(rest, path, swapped=verb == "latlongcoords")
        elif verb == "set":
            for option in _OPTIONS.finditer(rest):
                send(f"set {option[0]}")
        elif verb in ("~", "more", "m") or (rest.startswith("=") and "." not in verb):
            if not self._skipping:
                send(_LIBRARIES.sub("", line))
        elif verb in _DEFINING or rest.startswith("="):
            named = _CLASS.match(rest if verb in _DEFINING else verb)
            kind = named[1].lower() if named else ""
            self._skipping = kind in _BY_NAME_ONLY + _LEFT_OUT
            if not self._skipping:
                send(_LIBRARIES.sub("", line))
            elif named and verb == "new" and kind in _BY_NAME_ONLY:
                send(
                    f"new {kind}.{named[2]}"
                    + (" numharm=1 harmonic=[1] %mag=[100] angle=[0]" if kind == "spectrum" else "")
                )
        elif not verb.startswith("calcv"):
            self.skipped.add(verb)

    def _read_coordinates(self, name: str, script: Path, swapped: bool) -> None:
        try:
            file = _named_file(name, script)
        except InputError as error:
            self._findings.warnings += error.problems
            return
        for line in read_text(file, Findings(), padded=True).splitlines():
            cells = re.split(r"[,\s]+", line.strip())
            try:
                x, y = float(cells[1]), float(cells[2])
            except (IndexError, ValueError):
                continue
            self.coordinates[cells[0].lower()] = (y, x) if swapped else (x, y)


def _named_file(text: str, script: Path) -> Path:
    """Scripts come from Windows, where case does not matter."""
    name = re.sub(r"^file\s*=\s*", "", text, flags=re.I).strip()
    name = name[1:-1] if name[:1] in ("(", "[", '"', "'", "{") else name
    path = script.parent
    for part in Path(name.strip().replace("\\", "/")).parts:
        if not (path / part).exists() and path.is_dir():
            spellings = (part.lower(), f"{part.lower()}.dss")
            part = next(
                (file.name for file in path.iterdir() if file.name.lower() in spellings), part
            )
        path /= part
    if not path.is_file():
        fix = "Put it there, or correct the name."
        raise InputError(
            Problem("a file that it names is missing", fix, str(script), values=(name,))
        )
    return path
