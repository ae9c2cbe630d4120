"""The fault model read word for word on a graph, for closed loops and for common failures.

Buses and branches are both places, and each end of a branch joins two of them. It tries every set
of places as a transfer, and every set of devices as stuck, so it suits only small cases.
"""

import itertools
import math
from functools import cache

from tests.support.literal import (
    PROTECTIVE,
    Literal,
    located,
    operations,
    reset_h,
    temporary_reset_h,
    trippings,
)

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
        for name in ("at", "dead", "feeding", "transfers", "live"):
            setattr(self, name, cache(getattr(self, name)))

    def at(self, end, kinds=(*PROTECTIVE, "switch")):
        devices = self.case.rows("devices")
        return [d for d in devices if (d["branch"], d["bus"]) == end and d["kind"] in kinds]

    @property
    def protected(self):
        return frozenset(end for end in self.ends if self.at(end, PROTECTIVE))

    def area(self, faults, stops):
        return reach([end for end in self.ends if end not in stops], faults)

    def dead(self, faults, stops, waiting=frozenset()):
        area = self.area(faults, stops)
        edges = [e for e in self.ends + self.feeds if not area & set(e) and e not in waiting]
        return self.places - reach(edges, [GRID])

    def feeding(self, faults, works):
        """The ends that trip: they have a faulted area on one side, and supply on the other."""
        return frozenset(
            end
            for fault in faults
            for end in works
            if self.area([fault], works) & set(end)
            and not self.dead(frozenset([fault]), works) >= set(end)
        )

    def transfers(self, opened):
        """Every connected set of zones with no source, which leaves nothing else without one."""
        zones = list({self.area([place], opened) for place in self.places})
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

    def live(self, faults, stuck, trusted, opened, slow, hours, draw):
        """`slow` ends are not reset yet. For the far end of a tie, those `trusted` do not stick."""
        works = self.protected - stuck
        stops, waiting = works | opened, self.feeding(faults, works) & slow
        dead = self.dead(faults, stops, waiting)
        far_waiting = self.feeding(faults, works | trusted) & slow
        far_dead = self.dead(faults, stops | trusted, far_waiting)
        live = self.places - dead
        ties = [t for t in self.ties if t["switching_h"] <= hours and t["availability"] > draw]
        for tie in ties:
            for near, far in itertools.permutations([tie["from"], tie.get("to")]):
                beneath = all(far in self.beneath[end] for end in trusted)
                usable = near in dead and far not in (dead if beneath else far_dead)
                for part in self.transfers(opened) if usable else ():
                    peak_kw = sum(x["peak_kw"] for x in self.case.rows("loads") if x["bus"] in part)
                    fits = self.settings["transfer_load"] * peak_kw <= tie.get("capacity_kw", 1e99)
                    inside = frozenset(end for end in waiting if part >= set(end))
                    sound = part - self.dead(faults & part, stops, inside)
                    if fits and near in sound and not faults <= part:
                        live |= reach([end for end in self.ends if sound >= set(end)], [near])
        return live

    def sticking(self, faults):
        """Each chance, and the reset of each end that works. A device in a loop does not stick."""
        ways = [
            [(chance, tripped) for chance, _, tripped in trippings([devices]) if chance]
            if self.beneath[end] & faults
            else [(1, min(devices, key=reset_h))]
            for end, devices in ((end, self.at(end, PROTECTIVE)) for end in sorted(self.protected))
        ]
        for picks in itertools.product(*ways):
            pairs = zip(sorted(self.protected), picks, strict=True)
            resets = {end: reset_h(tripped) for end, (_, tripped) in pairs if tripped}
            yield math.prod(chance for chance, _ in picks), resets

    def clearing(self, fault):
        """Who is out, for how long, whether by reclosing, and whether that saves a fuse."""
        area = self.area([fault], self.protected)
        dead = self.dead(frozenset([fault]), self.protected)
        feeding = [end for end in self.protected if area & set(end) and not dead >= set(end)]
        recloses = [bool(self.at(end, ("recloser",))) for end in feeding]
        times = [
            self.settings["reclose_s"] / 3600
            if auto
            else min(map(temporary_reset_h, self.at(end, PROTECTIVE)))
            for end, auto in zip(feeding, recloses, strict=True)
        ]
        if any(bus in area for _, bus in self.feeds):
            return dead, min([*times, self.settings.get("switching_h", 1)]), False, False
        end = feeding[0]
        if (
            self.settings["fuse_saving"]
            and self.beneath[end]
            and not self.at(end, ("breaker", "recloser"))
        ):
            above = self.clearing(next(place for place in end if place not in area))
            if above[2]:
                return *above[:3], True
        return dead, min(times), all(recloses), False

    def permanent(self, faults, repair_h, bus):
        """Each chance and duration of the load's interruption."""
        levels = sorted({0, 1, *(tie["availability"] for tie in self.ties)})
        blinks = any(saved and bus in out for out, _, _, saved in map(self.clearing, faults))
        branches = [branch for branch in self.case.rows("branches") if branch["id"] in faults]
        locate_h = max((branch.get("locate_h", 0) for branch in branches), default=0)
        for chance, resets in self.sticking(faults):
            if bus not in self.dead(faults, frozenset(resets)):
                yield chance * blinks, self.settings["reclose_s"] / 3600
                continue
            for share, operated_h in operations(self.case.rows("devices")):
                for low, high in itertools.pairwise(levels):
                    hours = self.back_h(faults, bus, resets, operated_h, (low + high) / 2)
                    hours = min(located(hours, locate_h, self.settings), repair_h)
                    yield chance * share * (high - low), hours

    def back_h(self, faults, bus, resets, operated_h, draw):
        stuck = self.protected - set(resets)
        trusted = frozenset(end for end in stuck if bus in self.beneath[end])
        times = {*operated_h.values(), *resets.values(), *(t["switching_h"] for t in self.ties)}
        for hours in sorted(times):
            opened = (e for e in self.ends if any(operated_h[id(d)] <= hours for d in self.at(e)))
            slow = frozenset(end for end in resets if resets[end] > hours)
            if bus in self.live(faults, stuck, trusted, frozenset(opened), slow, hours, draw):
                return hours
        return math.inf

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
