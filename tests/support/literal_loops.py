"""The fault model read word for word on a graph, for closed loops and for common failures.

Buses and branches are both places, and each end of a branch joins two of them. It tries every set
of places as a transfer, and every set of devices as stuck, so it suits only small cases.
"""

import itertools
import math
from functools import cache

from tests.support.literal import PROTECTIVE, Literal

GRID = "the grid"
FIGURES = ("failure_rate", "momentary_rate", "outage_h", "eens_kwh", "ecost")


def reach(edges, starts):
    seen = set(starts)
    while more := {b for edge in edges for a, b in (edge, edge[::-1]) if a in seen} - seen:
        seen |= more
    return frozenset(seen)


class LiteralLoops:
    def __init__(self, case):
        self.case, self.settings = case, case.settings
        self.ends = [(b["id"], b[end]) for b in case.rows("branches") for end in ("from", "to")]
        self.feeds = [(GRID, source["bus"]) for source in case.rows("sources")]
        self.places = frozenset(place for end in self.ends + self.feeds for place in end) - {GRID}
        self.ties = [tie for tie in case.rows("ties") if tie.get("status") != "candidate"]
        # What has no other way to a source. That is nothing for an end in a loop.
        self.beneath = {
            end: self.places - reach([e for e in self.ends if e != end] + self.feeds, [GRID])
            for end in self.ends
        }
        for name in ("dead", "transfers", "live"):
            setattr(self, name, cache(getattr(self, name)))

    def at(self, end, kinds=(*PROTECTIVE, "switch")):
        devices = self.case.rows("devices")
        return [d for d in devices if (d["branch"], d["bus"]) == end and d["kind"] in kinds]

    def opened(self, hours):
        return frozenset(e for e in self.ends if any(d["switching_h"] <= hours for d in self.at(e)))

    @property
    def protected(self):
        return frozenset(end for end in self.ends if self.at(end, PROTECTIVE))

    def area(self, faults, stops):
        return reach([end for end in self.ends if end not in stops], faults)

    def dead(self, faults, stops):
        area = self.area(faults, stops)
        return self.places - reach([e for e in self.ends + self.feeds if not area & set(e)], [GRID])

    def transfers(self, hours):
        """Every connected set of zones with no source, which leaves nothing else without one."""
        zones = list({self.area([place], self.opened(hours)) for place in self.places})
        found = []
        for size in range(1, len(zones)):
            for some in itertools.combinations(zones, size):
                part = frozenset().union(*some)
                within = [end for end in self.ends if part >= set(end)]
                without = [end for end in self.ends + self.feeds if not part & set(end)]
                if (
                    not any(bus in part for _, bus in self.feeds)
                    and reach(within, [min(part)]) == part
                    and reach(without, [GRID]) >= self.places - part
                ):
                    found.append(part)
        return found

    def live(self, faults, stuck, hours, draw):
        stops = self.protected - stuck | self.opened(hours)
        dead = self.dead(faults, stops)
        live = self.places - dead
        ties = [t for t in self.ties if t["switching_h"] <= hours and t["availability"] > draw]
        for tie in ties:
            for near, far in itertools.permutations([tie["from"], tie.get("to")]):
                for part in self.transfers(hours) if near in dead and far not in dead else ():
                    peak_kw = sum(x["peak_kw"] for x in self.case.rows("loads") if x["bus"] in part)
                    fits = self.settings["transfer_load"] * peak_kw <= tie.get("capacity_kw", 1e99)
                    sound = part - self.dead(faults & part, stops)
                    if fits and near in sound:
                        live |= reach([end for end in self.ends if sound >= set(end)], [near])
        return live

    def sticking(self, faults, bus):
        """Only a device between a fault and the load may stick, and not one in a loop."""
        chances = {
            end: math.prod(1 - device.get("success", 1) for device in self.at(end, PROTECTIVE))
            for end in self.protected
            if self.beneath[end] & faults and bus not in self.beneath[end]
        }
        ends = [end for end in chances if chances[end]]
        for picks in itertools.product([False, True], repeat=len(ends)):
            chance = math.prod(
                chances[e] if pick else 1 - chances[e] for e, pick in zip(ends, picks, strict=True)
            )
            yield chance, frozenset(itertools.compress(ends, picks))

    def clearing(self, fault):
        """Who is out, for how long, whether by reclosing, and whether that saves a fuse."""
        area = self.area([fault], self.protected)
        dead = self.dead(frozenset([fault]), self.protected)
        feeding = [end for end in self.protected if area & set(end) and not dead >= set(end)]
        recloses = [bool(self.at(end, ["recloser"])) for end in feeding]
        times = [
            self.settings["reclose_s"] / 3600
            if auto
            else min(d["switching_h"] for d in self.at(end, PROTECTIVE))
            for end, auto in zip(feeding, recloses, strict=True)
        ]
        if any(bus in area for _, bus in self.feeds):
            return dead, min([*times, self.settings.get("switching_h", 1)]), False, False
        end = feeding[0]
        if (
            self.settings["fuse_saving"]
            and self.beneath[end]
            and not self.at(end, ["breaker", "recloser"])
        ):
            above = self.clearing(next(place for place in end if place not in area))
            if above[2]:
                return *above[:3], True
        return dead, min(times), all(recloses), False

    def permanent(self, faults, repair_h, bus):
        """Each chance and duration of the load's interruption."""
        times = {0, *(row["switching_h"] for row in (*self.case.rows("devices"), *self.ties))}
        levels = sorted({0, 1, *(tie["availability"] for tie in self.ties)})
        blinks = any(saved and bus in out for out, _, _, saved in map(self.clearing, faults))
        for chance, stuck in self.sticking(faults, bus):
            if bus not in self.dead(faults, self.protected - stuck):
                yield chance * blinks, self.settings["reclose_s"] / 3600
                continue
            for low, high in itertools.pairwise(levels):
                back = [t for t in times if bus in self.live(faults, stuck, t, (low + high) / 2)]
                yield chance * (high - low), min([repair_h, *back])

    def figures(self, load):
        case, total = self.case, dict.fromkeys(FIGURES, 0)
        place = {row["id"]: row["bus"] for row in case.rows("sources")}
        for row in (*case.rows("sources"), *case.rows("branches"), *case.rows("common_failures")):
            faults = frozenset(place.get(n, n) for n in row.get("members", row["id"]).split("|"))
            if row["failure_rate"]:
                for chance, hours in self.permanent(faults, row["repair_h"], load["bus"]):
                    Literal.count(case, total, load, row["failure_rate"] * chance, hours)
            if row.get("temporary_rate"):
                out, hours, _, _ = self.clearing(row["id"])
                Literal.count(
                    case, total, load, row["temporary_rate"] * (load["bus"] in out), hours
                )
        return total
