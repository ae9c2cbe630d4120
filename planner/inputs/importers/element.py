"""One line, transformer or switch of another program's network."""

import math
from dataclasses import dataclass, field

Row = dict[str, object]
ALL_PHASES = frozenset({1, 2, 3})


@dataclass(slots=True)
class Element:
    """Something between two buses. Its impedance is on the side of `ends[1]`.

    Its type is overhead, cable, transformer (a regulator too) or link.
    """

    id: str
    ends: tuple[str, str]
    type: str
    length_km: float | None = None
    failure_rate: float | None = None
    repair_h: float | None = None
    temporary_rate: float | None = None
    impedance_ohm: complex | None = None
    rating_kva: float | None = None
    # Instead of that, where the voltage is not yet known.
    rating_a: float | None = None
    kv: tuple[float, float] | None = None
    tap: float = 1.0
    # For a regulator: the voltage that it holds, and how far its ratio can move either way.
    regulated_pu: float | None = None
    regulation: float | None = None
    phases: frozenset[int] = ALL_PHASES
    # Which phase at `ends[0]` is joined to which at `ends[1]`, if not each of `phases` to itself.
    # A 0 is the far end of a phase that a transformer draws on, but does not pass on.
    wiring: frozenset[tuple[int, int]] = frozenset()
    # For a leg of a three-winding transformer: the bus at which the legs meet.
    star: str | None = None
    open_at: set[str] = field(default_factory=set)
    in_service: bool = True
    # Each device's id, kind and bus.
    devices: list[tuple[str, str, str]] = field(default_factory=list)
    # Further cells of its row in branches.
    cells: Row = field(default_factory=dict)
    # For a bank: the elements on different phases that it was made of.
    members: list["Element"] = field(default_factory=list)

    def other_end(self, bus: str) -> str:
        return self.ends[self.ends[0] == bus]

    def conductors_from(self, bus: str) -> frozenset[tuple[int, int]]:
        """Each one's phase at this end, and at the other."""
        pairs = self.wiring or frozenset((phase, phase) for phase in self.phases)
        return pairs if bus == self.ends[0] else frozenset((far, near) for near, far in pairs)

    def phases_at(self, bus: str) -> frozenset[int]:
        return frozenset(near for near, _ in self.conductors_from(bus) if near)

    def is_protected_at(self, bus: str) -> bool:
        return any(kind != "switch" and at == bus for _, kind, at in self.devices)

    def move_end(self, bus: str, to: str) -> None:
        self.ends = (to, self.ends[1]) if self.ends[0] == bus else (self.ends[0], to)
        self.devices = [(name, kind, to if at == bus else at) for name, kind, at in self.devices]


def power_factor(kw: float, kvar: float) -> float | None:
    """Negative if it leads. None if it is unknown, or if the load is all but reactive."""
    size = kw / math.hypot(kw, kvar) if kw > 0 else math.nan
    return round(math.copysign(size, kvar or 1), 4) if size >= 0.01 else None
