"""Sentences that a workbook keeps true when its reader changes a value."""

from typing import NamedTuple

# The name of the cell that says whether every value is still as it was studied.
UNCHANGED = "unchanged"
_LONGEST_LITERAL = 120


class Live(NamedTuple):
    """A part of a sentence as it stands, and the expression that gives it."""

    text: str
    expression: str


class Sentence(NamedTuple):
    text: str
    formula: str


def literal(text: str) -> str:
    """A formula's own strings are short."""
    starts = range(0, max(len(text), 1), _LONGEST_LITERAL)
    return "&".join(
        '"' + text[at : at + _LONGEST_LITERAL].replace('"', '""') + '"' for at in starts
    )


def sentence(*parts: str | Live) -> Sentence:
    live = [Live(part, literal(part)) if isinstance(part, str) else part for part in parts if part]
    return Sentence("".join(x.text for x in live), "=" + "&".join(x.expression for x in live))


def as_run(text: str, otherwise: str = "") -> Sentence:
    """One that holds only for the values that were studied."""
    return Sentence(text, f"=IF({UNCHANGED},{literal(text)},{literal(otherwise)})")


def paragraph(*sentences: Sentence) -> Sentence:
    formulas = (each.formula.removeprefix("=") for each in sentences)
    return Sentence(" ".join(each.text for each in sentences), "=" + '&" "&'.join(formulas))
