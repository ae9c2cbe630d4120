"""The limits that all the purchases of a plan share: a count, a budget, and limits on indices."""

from dataclasses import dataclass

from planner.scenario.limits import PlaceLimits

# A plan may exceed a limit by rounding, and no more.
LIMIT_ROUNDING = 1 + 1e-7


@dataclass(frozen=True)
class Limits:
    count: int | None = None
    budget: float | None = None
    max_saidi: float | None = None
    max_saifi: float | None = None
    max_outage_h: float | None = None

    @classmethod
    def of(cls, place: PlaceLimits, year: int = 0) -> "Limits":
        saidi, saifi = (
            each[min(year, len(each) - 1)] if isinstance(each, list) else each
            for each in (place.max_saidi, place.max_saifi)
        )
        return cls(place.count, place.budget, saidi, saifi, place.max_outage_h)

    @property
    def on_indices(self) -> dict[str, float]:
        names = ("max_saifi", "max_saidi", "max_outage_h")
        return {name: bound for name in names if (bound := getattr(self, name)) is not None}

    def without_indices(self) -> "Limits":
        return Limits(self.count, self.budget)
