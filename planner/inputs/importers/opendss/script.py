"""Follows an OpenDSS script, and carries out only its definitions.

A script can run programs, load libraries and write files. Here it can do none of that. Nothing
is solved, so no control moves a switch from the state that the script gives it.
"""

import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

from planner.errors import Findings, InputError, Problem
from planner.inputs.importers.opendss.definitions import Definitions
from planner.inputs.importers.opendss.files import find_file, read_coordinates, script_lines
from planner.inputs.importers.opendss.syntax import Names, Parameter, parameters

_DEEPEST = 30
_VARIABLE = re.compile(r"""(?<![^\s,=|("'\[{])@[^\s,=|.^)"'\]}]+""")
# These change the loads or the network from the result of a load flow.
_NEED_A_SOLUTION = ("allocateloads", "estimate", "capacity", "remove", "reduce", "reconductor")
_NO_EFFECT = ("calcvoltagebases", "makebuslist")


class Script:
    """`skipped` are the commands that were not run. `unsolved` are those of them that matter."""

    def __init__(self, engine: Any, findings: Findings) -> None:
        self._engine, self._findings, listed = engine, findings, engine.Executive
        self._commands = Names([listed.Command(n + 1) for n in range(listed.NumCommands())])
        self._options = Names([listed.Option(n + 1) for n in range(listed.NumOptions())])
        self._variables: dict[str, Parameter] = {}
        self._folder, self._path, self._row = Path(), Path(), 0
        self.definitions = Definitions(engine, self._find)
        self.coordinates: dict[str, tuple[float, float]] = {}
        self.skipped: set[str] = set()
        self.unsolved: dict[str, str] = {}
        self.positive_sequence = False

    def run(self, path: Path, depth: int = 0) -> None:
        if depth > _DEEPEST:
            raise InputError(self._problem("the script redirects to itself", "Break the circle."))
        self._folder = path.parent
        for number, line in script_lines(path):
            self._path, self._row = path, number
            try:
                self._do(re.sub(r"^~", "~ ", line), depth)
            except (self._engine.DSSException, ValueError, OverflowError) as error:
                message = f"OpenDSS refuses this line ({' '.join(str(error).split())})"
                raise InputError(self._problem(message, "Correct it.")) from None

    def _do(self, line: str, depth: int) -> None:
        everything = [self._substituted(each) for each in parameters(line)]
        given = list(takewhile(lambda each: each.value, everything))
        if any(each.value for each in everything[len(given) :]):
            message = "OpenDSS ignores what follows an empty value, and so does the import"
            self._findings.warnings.append(self._problem(message, "Look for a stray comma."))
        if not given:
            return
        first, *rest = given
        if first.name:
            self._assign(first, rest)
        elif verb := self._commands.find(first.value):
            self._command(verb, rest, line, depth)
        else:
            message = "OpenDSS has no such command, so the line was left out"
            self._findings.warnings.append(self._problem(message, "Check it.", first.value))

    def _command(self, verb: str, given: list[Parameter], line: str, depth: int) -> None:
        definitions = self.definitions
        target, rest = (given[0].value, given[1:]) if given else ("", [])
        match verb:
            case "new":
                definitions.new(self._object(target), rest)
            case "edit":
                definitions.select(self._object(target))
                definitions.edit(rest)
            case "more" | "m" | "~":
                definitions.edit(given)
            case "batchedit":
                definitions.edit_all(target, rest)
            case "select":
                definitions.select(self._object(target))
            case "open" | "close" | "enable" | "disable":
                definitions.switch(verb, self._object(target), rest)
            case "set" | "solve":
                self._set(given)
                self.skipped |= {verb} - {"set"}
            case "var":
                self._variables |= {each.name.lower(): each for each in given}
            case "clear" | "clearall":
                definitions.clear()
                self._variables, self.unsolved, self.positive_sequence = {}, {}, False
            case "redirect" | "compile":
                folder, path = self._folder, self._named_file(target, line)
                self.run(path, depth + 1)
                self._folder = path.parent if verb == "compile" else folder
            case "cd":
                self._change_folder(target)
            case "buscoords" | "latlongcoords":
                try:
                    path = self._named_file(target, line)
                    self.coordinates.update(read_coordinates(path, verb == "latlongcoords"))
                except InputError as error:
                    self._findings.warnings += error.problems
            case _ if verb in _NEED_A_SOLUTION:
                self.unsolved[verb] = verb
            case _ if verb not in _NO_EFFECT:
                self.skipped.add(verb)

    def _assign(self, first: Parameter, rest: Sequence[Parameter]) -> None:
        """A line such as load.a.kw=5, or a.kw=5, or kw=5."""
        *target, name = self._expanded(first.name).split(".", 2)
        if target:
            self.definitions.select(".".join(target))
        self.definitions.edit([Parameter(name, first.value, True), *rest])

    def _set(self, given: Sequence[Parameter]) -> None:
        for name, parameter in self._options.named(given):
            value = parameter.value.lower()
            match name:
                case "type" | "class":
                    self.definitions.select(f"{value}.")
                case "element" | "object":
                    self.definitions.select(value)
                case "datapath":
                    self._change_folder(parameter.value)
                case "allowduplicates":
                    self.definitions.allow_duplicates = value[0] in "yt"
                case "cktmodel":
                    self.positive_sequence = value[0] == "p"
                case "mode" if value[0] == "s":
                    self.unsolved.pop(name, None)
                case "mode":
                    self.unsolved[name] = f"set mode={value}"
                case None:
                    message = "OpenDSS has no such option, so it was left out"
                    word = parameter.name or value
                    self._findings.warnings.append(self._problem(message, "Check it.", word))
                case _:
                    self.definitions.set_option(name, parameter)

    def _substituted(self, parameter: Parameter) -> Parameter:
        if "@" not in parameter.value:
            return parameter
        # A variable may hold a calculation with other variables.
        value = _VARIABLE.sub(self._value_of, parameter.value)
        quoted = parameter.quoted or "@" in value
        return Parameter(parameter.name, self._expanded(value), quoted)

    def _expanded(self, text: str) -> str:
        return _VARIABLE.sub(self._value_of, text)

    def _value_of(self, variable: re.Match[str]) -> str:
        known = self._variables.get(variable[0].lower())
        return known.value if known else variable[0]

    def _object(self, text: str) -> str:
        kind, dot, name = text.partition(".")
        return kind + dot + self._expanded(name)

    def _find(self, name: str) -> Path | None:
        return find_file(name, self._folder, self._path.parent)

    def _named_file(self, name: str, line: str) -> Path:
        """A name with spaces is often typed without quotation marks."""
        whole = re.split(r"!|//", line.split(maxsplit=1)[-1])[0]
        if path := self._find(name) or self._find(whole):
            return path
        fix = "Put it there, or correct the name."
        raise InputError(self._problem("a file that it names is missing", fix, name))

    def _change_folder(self, name: str) -> None:
        """A script often names a folder of its author's computer, and then stays where it is."""
        self._folder = find_file(name, self._folder, is_folder=True) or self._folder

    def _problem(self, message: str, fix: str, *values: str) -> Problem:
        return Problem(message, fix, str(self._path), rows=(self._row,), values=values)
