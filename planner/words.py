"""Numbers, lists and purchases as they are written in sentences."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence


def listing(items: Sequence[str], most: int = 8) -> str:
    shown = ", ".join(items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def and_list(parts: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def counted_devices(devices: Iterable[tuple[str, str]]) -> list[str]:
    """From each one's name and kind, as in "3 manual switches" and "1 fuse"."""
    parts = []
    for (name, kind), number in Counter(devices).most_common():
        if not name.lower().endswith((kind, "switch")):
            name += " tie switch" if kind == "tie" else f" {kind}"
        plural = name + ("es" if name.lower().endswith("switch") else "s")
        parts.append(counted(number, name, plural))
    return parts


def money(amount: float, currency: str = "") -> str:
    figure = f"{amount:,.0f}" if abs(amount) >= 100 or amount == 0 else f"{amount:,.2f}"
    return f"{currency} {figure}".lstrip()


def index_text(value: float) -> str:
    """Two decimals, or three digits if that is more: 2.66 and 0.579."""
    return f"{value:,.{2 - math.floor(math.log10(value)) if 1e-9 < value < 1 else 2}f}"


def proof_sentence(what: str, within: str, proven: bool, gap: float, most_saved: str) -> str:
    if proven:
        return f"This {what} is proven optimal{within}."
    return (
        f"This {what} is not proven optimal{within}. The best possible {what} is at most "
        f"{gap:.{2 if gap >= 0.001 else 3}%} cheaper, which is {most_saved}."
    )
