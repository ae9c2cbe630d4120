"""The only way from a script to the OpenDSS engine.

No line of a script is passed on. Each command is written afresh, with full names, from the parts
that the module `allowed` lists.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from planner.errors import suggestion
from planner.inputs.importers.opendss.allowed import (
    FILE_PROPERTIES,
    OPTIONS,
    PROPERTIES,
    allowed_value,
    may_have_unknown_properties,
)
from planner.inputs.importers.opendss.syntax import Names, Parameter, parameters

_ARRAY_FILES = Names(["file", "dblfile", "sngfile"])
_FILE_OPTIONS = Names(["column", "header"])


class Definitions:
    """A mistake in the script raises ValueError, or the engine's own exception.

    `given` has the properties that the script set on each object, such as "line.a", as typed.
    """

    def __init__(self, engine: Any, find_file: Callable[[str], Path | None]) -> None:
        self._engine, self._find_file = engine, find_file
        self._classes = {name.lower() for name in engine.Basic.Classes()}
        self._properties = _property_names(engine)
        self.clear()

    def clear(self) -> None:
        self._engine.Text.Command("clear")
        self.given: dict[str, dict[str, str]] = {}
        self.left_out: Counter[str] = Counter()
        # By the object that names them.
        self.missing_files: dict[str, str] = {}
        self.allow_duplicates = False
        self._kind, self._name = "", ""

    def select(self, text: str) -> None:
        """An object with no class has that of the one before."""
        kind, dot, name = text.lower().partition(".")
        self._kind, self._name = (kind, name) if dot else (self._kind, kind)

    def new(self, text: str, given: Sequence[Parameter]) -> None:
        self.select(text)
        if self._kind == "circuit":
            target = Parameter("", f"circuit.{self._name}")
            self.select("vsource.source")
            self._define(f"new {target}", given)
        elif self._kind in self._properties:
            if self.allow_duplicates and self._object in self.given:
                self._name += f"_{len(self.given)}"
            self._define(f"new {Parameter('', self._object)}", given)
        elif self._kind in self._classes:
            self.left_out[self._kind] += 1
        else:
            raise ValueError(f"there is no class '{self._kind}'")

    def edit(self, given: Sequence[Parameter]) -> None:
        """The object that was named last."""
        if self._kind in self._properties:
            self._define(f"edit {Parameter('', self._object)}", given)

    def edit_all(self, text: str, given: Sequence[Parameter]) -> None:
        """`text` is a class and a regular expression."""
        kind, _, pattern = text.partition(".")
        self.select(f"{kind}.")
        try:
            matches = re.compile(pattern, re.IGNORECASE).search
        except re.error as error:
            raise ValueError(f"'{pattern}' is not a regular expression") from error
        for kind, _, name in [name.partition(".") for name in self.given]:
            if kind == self._kind and matches(name):
                self._name = name
                self.edit(given)

    def switch(self, verb: str, text: str, given: Sequence[Parameter]) -> None:
        """Open, close, enable or disable. A terminal and a conductor may follow."""
        self.select(text)
        if self._kind in self._properties:
            numbers = " ".join(str(int(float(each.value))) for each in given[:2])
            self._engine.Text.Command(f"{verb} {Parameter('', self._object)} {numbers}")

    def set_option(self, name: str, parameter: Parameter) -> None:
        if name in OPTIONS and (value := self._array(parameter.value, name)):
            self._engine.Text.Command(f"set {Parameter(name, value, parameter.quoted)}")

    @property
    def _object(self) -> str:
        return f"{self._kind}.{self._name}"

    def _define(self, command: str, given: Sequence[Parameter]) -> None:
        kind, names, parts = self._kind, self._properties[self._kind], [command]
        typed = self.given.setdefault(self._object, {})
        for name, parameter in names.named(given):
            if name is None:
                if may_have_unknown_properties(kind):
                    continue
                word = parameter.name or parameter.value
                raise ValueError(f"a {kind} has no '{word}'. {suggestion(word, names.names)}")
            if name == "like":
                typed |= self.given.get(f"{kind}.{parameter.value.lower()}", {})
            typed[name] = parameter.value
            value = allowed_value(kind, name, parameter.value)
            if value and name in FILE_PROPERTIES:
                value = self._file(value, self._object)
            elif value and "=" in value:
                value = self._array(value, self._object)
            if value:
                parts.append(str(Parameter(name, value, parameter.quoted)))
        self._engine.Text.Command(" ".join(parts))

    def _array(self, value: str, owner: str) -> str | None:
        """One that is read from a file, as in mult=(file=a.csv, col=2), gets the whole path."""
        first, *others = [*parameters(value), Parameter("", "")]
        if not (form := _ARRAY_FILES.find(first.name)):
            return value
        if not (path := self._file(first.value, owner)):
            return None
        options = [
            str(Parameter(name, option.value))
            for option in others
            if (name := _FILE_OPTIONS.find(option.name))
        ]
        return " ".join([f'{form}="{path}"', *options])

    def _file(self, name: str, owner: str) -> str | None:
        path = self._find_file(name)
        if path is None or '"' in str(path.absolute()):
            self.missing_files[owner] = name
            return None
        return str(path.absolute())


def _property_names(engine: Any) -> dict[str, Names]:
    """The engine lists a class's properties only for an object of it."""
    engine.Text.Command("new circuit.names")
    names = {}
    for kind in PROPERTIES:
        # A control with nothing to control is refused, but exists.
        with suppress(engine.DSSException):
            engine.Text.Command(f"new {kind}.names")
        engine.Circuit.SetActiveClass(kind)
        engine.ActiveClass.Name("names")
        names[kind] = Names(engine.Element.AllPropertyNames())
    return names
