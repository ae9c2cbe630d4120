"""Reads a scenario file, the files that it extends, and overrides, into one set of keys."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from planner.errors import Findings, InputError, Problem, suggestion
from planner.inputs.bundled import resolve
from planner.inputs.sections import KeyPath, in_own_units, key_text, known_keys
from planner.inputs.spreadsheets.text_files import read_lines
from planner.network.settings import Section, inner_section
from planner.scenario.model import ScenarioFile

OVERRIDE = "--set"
_PATH = re.compile(r'(\b(?:model|extends|file|forecast)\s*=\s*)"([^"\n]*)"(?=\s*(?:$|[#,}]))', re.M)


@dataclass
class Layers:
    """The merged keys, and the file that last set each."""

    keys: dict[str, Any] = field(default_factory=dict)
    origin: dict[KeyPath, str] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)

    def file_of(self, path: KeyPath) -> str:
        prefixes = (path[:length] for length in range(len(path), -1, -1))
        return next((self.origin[prefix] for prefix in prefixes if prefix in self.origin), "")

    def locate(
        self, path: KeyPath, message: str, fix: str, values: tuple[str, ...] = ()
    ) -> Problem:
        return Problem(message, fix, self.file_of(path), key=key_text(path), values=values)

    def resolve(self, name: str, *path: str | int) -> Path:
        """The file that a key names, relative to the file that holds the key."""
        file = self.file_of(path)
        return resolve(
            name, Path() if file == OVERRIDE else Path(file).parent, file, key_text(path)
        )

    def merge(self, into: dict[str, Any], new: dict[str, Any], file: str, at: KeyPath = ()) -> None:
        self.origin[at] = file
        for key, value in new.items():
            if isinstance(value, dict):
                if not isinstance(into.get(key), dict):
                    into[key] = {}
                self.merge(into[key], value, file, (*at, key))
            else:
                into[key] = value
                self.origin[*at, key] = file

    def fill_from(self, base: "Layers", at: KeyPath = ()) -> None:
        """Takes those of its keys that are not set here."""
        own, others = self.keys, base.keys
        for part in map(str, at):
            own, others = own[part], others[part]
        for key, value in others.items():
            if isinstance(value, dict) and isinstance(own.setdefault(key, {}), dict):
                self.fill_from(base, (*at, key))
            elif key not in own:
                own[key], self.origin[*at, key] = value, base.file_of((*at, key))


def read_layers(path: Path, findings: Findings) -> Layers:
    chain: dict[Path, dict[str, Any]] = {}
    while True:
        if any(path.samefile(earlier) for earlier in chain):
            fix = "Remove one of the extends keys."
            raise InputError(Problem("the scenario extends itself", fix, str(path), key="extends"))
        chain[path] = read_toml(path, findings)
        base = chain[path].get("extends")
        if not isinstance(base, str):
            break
        path = resolve(base, path.parent, str(path), "extends")
    layers = Layers(files=list(chain))
    for file, keys in reversed(chain.items()):
        here = Layers(origin={(): str(file)})
        layers.keys.pop("description", None)
        layers.merge(
            layers.keys, in_own_units(keys, ScenarioFile, here.locate, findings), str(file)
        )
    return layers


def read_toml(path: Path, findings: Findings) -> dict[str, Any]:
    text = read_lines(path, findings)
    # Text pasted from a document may have no-break spaces around its equals signs.
    text = re.sub(r"(?m)^[\w. \xa0]*=[ \xa0]*", lambda key: key[0].replace("\xa0", " "), text)
    text = _PATH.sub(_with_plain_backslashes, text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        fix = (
            "Text goes in straight quotation marks, a Windows path in single ones, and a number "
            "has a decimal point and no unit."
        )
        raise InputError(Problem(f"not valid TOML: {error}", fix, str(path))) from error


def _with_plain_backslashes(key: re.Match[str]) -> str:
    """No file's name holds a line break or a tab, so a lone backslash parts two folders."""
    if "\\" not in re.sub(r"\\(\\|u[0-9A-Fa-f]{4})", "", key[2]):
        return key[0]
    return key[1] + '"' + key[2].replace("\\", "\\\\") + '"'


def parse_names(assignments: list[str], option: str, example: str) -> dict[str, str]:
    """Each is name=text. The last for a name counts."""
    named = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals):
            fix = f"Write it like {example}."
            raise InputError(Problem("not an assignment", fix, option, values=(assignment,)))
        named[name] = text
    return named


def parse_overrides(assignments: list[str]) -> dict[str, object]:
    """A value is read as TOML, or else as text."""
    named = parse_names(assignments, OVERRIDE, "economics.discount_rate=0.06")
    return {key: parse_value(text) for key, text in named.items()}


def parse_lists(assignments: list[str], option: str, example: str) -> dict[str, list[Any]]:
    """Each is name=value,value,…"""
    named = parse_names(assignments, option, example)
    if len(named) < len(assignments):
        raise InputError(Problem("a name is given twice", "List its values once.", option))
    lists = {}
    for name, text in named.items():
        values = parse_value(f"[{text}]")
        lists[name] = (
            values
            if isinstance(values, list)
            else [parse_value(x.strip()) for x in text.split(",")]
        )
    return lists


def parse_value(text: str) -> object:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def apply_overrides(
    layers: Layers, overrides: Mapping[str, object], findings: Findings, source: str = OVERRIDE
) -> None:
    """An entry of an array of tables is picked by its name: equipment.remote.capital."""
    here = Layers(origin={(): source})
    for dotted, value in overrides.items():
        *parts, last = dotted.split(".")
        if dotted == "extends":
            findings.errors.append(here.locate((last,), "cannot be set", "Put it in the file."))
            continue
        table, at = layers.keys, KeyPath()
        section: type[Section] | None = ScenarioFile
        while parts:
            key = parts.pop(0)
            if section and key not in section.model_fields:
                fix = suggestion(key, known_keys(section))
                findings.errors.append(here.locate((dotted,), "unknown key", fix))
                break
            section, at = inner_section(section, key), (*at, key)
            inner = table.setdefault(key, [] if at == ("generator",) else {})
            if isinstance(inner, list):
                names = [
                    str(next((entry[k] for k in ("name", "sector", "type") if k in entry), ""))
                    if isinstance(entry, dict)
                    else ""
                    for entry in inner
                ]
                name, parts = ".".join(parts), []
                if name not in names and at == ("generator",):
                    # It may be a row of the model, which is not read yet.
                    inner.append({"name": name})
                    names.append(name)
                if name not in names:
                    fix = f"Write {key_text(at)}.NAME.{last}. {suggestion(name, names)}"
                    findings.errors.append(here.locate((dotted,), "no entry of that name", fix))
                    break
                inner, at = inner[names.index(name)], (*at, names.index(name))
            if not isinstance(inner, dict):
                findings.errors.append(here.locate((dotted,), f"{key} is not a table", ""))
                break
            table = inner
        else:
            before = layers.file_of(at)
            new = in_own_units({last: value}, section, here.locate, findings, at)
            layers.merge(table, new, source, at)
            layers.origin[at] = before
