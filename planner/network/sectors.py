"""The built-in damage tables: the Canadian customer survey, from Table 3.1 of Wang (1998)."""

SURVEY_DURATIONS_H = (1 / 60, 20 / 60, 1.0, 4.0, 8.0)
SURVEY_COST_PER_KW = {
    "large_user": (1.005, 1.508, 2.225, 3.968, 8.240),
    "industrial": (1.625, 3.868, 9.085, 25.16, 55.81),
    "commercial": (0.381, 2.969, 8.552, 31.32, 83.01),
    "agricultural": (0.060, 0.343, 0.649, 2.064, 4.120),
    "residential": (0.001, 0.093, 0.482, 4.914, 15.69),
    "government": (0.044, 0.369, 1.492, 6.558, 26.04),
    "office": (4.778, 9.878, 21.06, 68.83, 119.2),
}

# Just under a minute, so that a minute typed as 0.0166666 hours counts as one.
ONE_MINUTE_H = (1 - 1e-5) / 60


def sector_name(text: str) -> str:
    """Sectors match in any case, and with spaces for underscores."""
    return "_".join(text.lower().split())
