"""Splits a line of an OpenDSS script into names and values, as the engine's parser does."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

_CLOSING = {"(": ")", '"': '"', "'": "'", "[": "]", "{": "}"}
_BARE = re.compile(r"(?:[^ \t,=!/]+|/(?!/))*")
_BLANKS = re.compile(r"[ \t]*")


class Parameter(NamedTuple):
    """`name` is empty for a value that is given by its position."""

    name: str
    value: str
    # The engine calculates a quoted number: (1 3 /) is a third.
    quoted: bool = False

    def __str__(self) -> str:
        """Text that the engine reads as exactly this one parameter."""
        text = self.value
        if self.quoted or text[:1] in ("", *_CLOSING) or not _BARE.fullmatch(text):
            pair = next((pair for pair in _CLOSING.items() if pair[1] not in text), None)
            if pair is None:
                raise ValueError("a value holds every kind of bracket and quotation mark")
            text = pair[0] + text + pair[1]
        return f"{self.name}={text}" if self.name else text


def parameters(line: str) -> Iterator[Parameter]:
    """Up to the end of the line, or to a comment."""
    position = _after_blanks(line, 0)
    while position < len(line) and not line.startswith(("!", "//"), position):
        name = ""
        value, quoted, delimiter, position = _token(line, position, is_value=False)
        if delimiter == "=":
            name = value
            value, quoted, _, position = _token(line, position, is_value=True)
        yield Parameter(name, value, quoted)


def _token(line: str, start: int, is_value: bool) -> tuple[str, bool, str, int]:
    """Its text, whether it was quoted, the delimiter after it, and where the next one starts."""
    if closing := _CLOSING.get(line[start : start + 1]):
        end = line.find(closing, start + 1)
        text, end = (line[start + 1 :], len(line)) if end < 0 else (line[start + 1 : end], end + 1)
    else:
        end = _end(_BARE, line, start)
        text = line[start:end]
    # After name=[...], the engine takes a comma as the delimiter only if no blank comes first.
    if not (closing and is_value):
        end = _after_blanks(line, end)
    delimiter = line[end] if line.startswith((",", "="), end) else ""
    return text, bool(closing), delimiter, _after_blanks(line, end + len(delimiter))


def _after_blanks(line: str, start: int) -> int:
    return _end(_BLANKS, line, start)


def _end(pattern: re.Pattern[str], line: str, start: int) -> int:
    match = pattern.match(line, start)
    return match.end() if match else start


class Names:
    """Commands, options or one class's properties, in the engine's order."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = [name.lower() for name in names]
        # A whole name wins. An abbreviation means the first name that it begins.
        self._position = {
            name[:length]: position
            for position, name in reversed(list(enumerate(self.names)))
            for length in range(1, len(name))
        } | {name: position for position, name in enumerate(self.names)}

    def find(self, word: str) -> str | None:
        position = self._position.get(word.lower())
        return None if position is None else self.names[position]

    def named(self, given: Sequence[Parameter]) -> Iterator[tuple[str | None, Parameter]]:
        """Each parameter's full name, or None. One with no name follows the one before it."""
        position = -1
        for parameter in given:
            name = parameter.name.lower()
            position = self._position.get(name, len(self.names)) if name else position + 1
            yield self.names[position] if position < len(self.names) else None, parameter
