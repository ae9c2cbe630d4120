"""A name's suffix is its unit. This module lists the other spellings and their factors."""

_FAMILIES: tuple[dict[str, float], ...] = (
    {"h": 3600.0, "min": 60.0, "s": 1.0},
    {"km": 1000.0, "m": 1.0, "mi": 1609.344, "ft": 0.3048},
    {"kw": 1.0, "mw": 1000.0},
    {"kva": 1.0, "mva": 1000.0},
    {"kmh": 1.0, "mps": 3.6, "mph": 1.609344},
    {"kwh": 1.0, "mwh": 1000.0},
)

SECONDS_PER_HOUR = 3600.0
HOURS_PER_YEAR = 8760.0


def spellings(name: str) -> dict[str, float]:
    """Each name for this quantity, with the factor that brings its values to `name`'s unit."""
    stem, _, unit = name.rpartition("_")
    for family in _FAMILIES:
        if stem and unit in family:
            inverse = stem.endswith("_per")
            return {
                f"{stem}_{other}": family[unit] / size if inverse else size / family[unit]
                for other, size in family.items()
            }
    return {name: 1.0}


def without_unit(name: str) -> str:
    return name.rpartition("_")[0] if len(spellings(name)) > 1 else name
