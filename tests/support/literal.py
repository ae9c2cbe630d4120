"""The fault model read word for word, one fault and one load at a time. It shares no code with the
product except the damage curve, which has tests of its own.
"""

import itertools
import math
from collections import defaultdict
from functools import cache

import numpy as np

from planner.network.model import DamageTable
from planner.network.sectors import SURVEY_COST_PER_KW, SURVEY_DURATIONS_H
from planner.reliability.damage import damage_per_kw
from tests.support.cases import once_per_case
from tests.support.rules import obeys_the_rules

PROTECTIVE = ("breaker", "recloser", "fuse")


@cache
def damage(sector, interpolation, hours):
    table = DamageTable(
        sector, np.array(SURVEY_DURATIONS_H), np.array(SURVEY_COST_PER_KW[sector]), True
    )
    return damage_per_kw(table, interpolation, np.array([float(hours)]))[0]


def reset_h(device):
    return device.get("reset_h", device["switching_h"] if device["kind"] == "fuse" else 0)


def temporary_reset_h(device):
    return device.get("reset_h", device["switching_h"])


def trippings(ends):
    """Each chance, the devices that stuck, and the one that tripped. `ends` lead from the fault."""
    left, stuck = 1, []
    for devices in ends:
        for device in sorted(devices, key=reset_h):
            yield left * device.get("success", 1), [*stuck], device
            left *= 1 - device.get("success", 1)
            stuck.append(device)
    yield left, stuck, None


def operations(devices):
    """Each chance, and the time at which each device is then operated, by its identity."""
    ways = [
        [(1, device["switching_h"])]
        if device.get("switching_success", 1) == 1
        else [
            (device["switching_success"], device["switching_h"]),
            (1 - device["switching_success"], device["fallback_h"]),
        ]
        for device in devices
    ]
    for picks in itertools.product(*ways):
        times = {id(device): hours for device, (_, hours) in zip(devices, picks, strict=True)}
        yield math.prod(chance for chance, _ in picks), times


def located(hours, locate_h, settings):
    return hours + locate_h * (hours > settings.get("remote_within_h", 0.25))


def penalty(case, figures):
    """For one customer."""
    rates = defaultdict(float, case.scenario.get("incentive", {}))
    return (
        rates["per_customer_interrupted"] * figures["failure_rate"]
        + rates["per_customer_minute"] * 60 * figures["outage_h"]
        + rates["per_customer_momentary"] * figures["momentary_rate"]
    )


class Literal:
    def __init__(self, case, bought=()):
        self.case, self.settings = case, case.settings
        self.ties = [tie for tie in case.rows("ties") if tie.get("status") != "candidate"]
        self.at_end = defaultdict(list)
        for device in [*case.rows("devices"), *bought]:
            self.at_end[device["branch"], device["bus"]].append(device)
        # A path is the source's id, then each end of a branch on the way down.
        self.path, self.faults = {}, []
        for source in case.rows("sources"):
            self.path[source["bus"]] = (source["id"],)
            self.faults.append((source, (source["id"],)))
        waiting = list(case.rows("branches"))
        while waiting:
            branch = waiting.pop(0)
            ends = sorted([branch["from"], branch["to"]], key=lambda bus: bus not in self.path)
            if ends[0] not in self.path:
                waiting.append(branch)
                continue
            upper = (*self.path[ends[0]], (branch["id"], ends[0]))
            self.path[ends[1]] = (*upper, (branch["id"], ends[1]))
            self.faults.append((branch, upper))
        # These are the same for every load.
        self.clearing, self.transfers = cache(self.clearing), cache(self.transfers)

    def devices(self, ends, kinds=(*PROTECTIVE, "switch")):
        held = filter(None, map(self.at_end.get, ends))
        return [device for devices in held for device in devices if device["kind"] in kinds]

    def beneath(self, end, bus):
        return end in self.path[bus]

    def far_end_live_h(self, far, fault, up_leg, operated_h, tripped_h):
        if far is None or self.path[far][0] != fault[0]:
            return 0
        own = [end for end in fault if end not in self.path[far] and end not in up_leg]
        if self.devices(own, PROTECTIVE):
            return 0
        fastest_h = min((operated_h[id(device)] for device in self.devices(own)), default=math.inf)
        return max(fastest_h, tripped_h)

    def transfers(self, end):
        """Each device at this end, with each tie that can carry what is beneath and its far bus."""
        loads = [load for load in self.case.rows("loads") if self.beneath(end, load["bus"])]
        peak_kw = self.settings["transfer_load"] * sum(load["peak_kw"] for load in loads)
        return [
            (device, tie, far)
            for device, tie in itertools.product(self.at_end[end], self.ties)
            for near, far in itertools.permutations([tie["from"], tie.get("to")])
            if near and self.beneath(end, near) and peak_kw <= tie.get("capacity_kw", 1e99)
        ]

    def restored_h(self, fault, bus, ties, operated_h, tripped_h):
        up_leg = [end for end in fault if end not in self.path[bus]]
        times = [max(operated_h[id(device)], tripped_h) for device in self.devices(up_leg)]
        for end in (end for end in self.path[bus] if end not in fault and self.at_end[end]):
            for device, tie, far in self.transfers(end):
                if tie in ties:
                    live_h = self.far_end_live_h(far, fault, up_leg, operated_h, tripped_h)
                    times.append(max(operated_h[id(device)], tie["switching_h"], live_h))
        return min(times, default=math.inf)

    def permanent(self, element, fault, bus):
        """Each chance and duration of the load's interruption."""
        levels = sorted({0, 1, *(tie["availability"] for tie in self.ties)})
        beyond = self.devices([end for end in fault if end not in self.path[bus]], PROTECTIVE)
        resets = defaultdict(float)
        for chance, stuck, tripped in trippings(self.devices([e], PROTECTIVE) for e in fault[::-1]):
            if chance and len(stuck) >= len(beyond):
                resets[reset_h(tripped) if tripped else 0] += chance
        ways = operations(self.devices({*fault, *self.path[bus]})) if resets else ()
        for (share, operated_h), (tripped_h, chance), (low, high) in itertools.product(
            ways, resets.items(), itertools.pairwise(levels)
        ):
            ties = [tie for tie in self.ties if tie["availability"] > (low + high) / 2]
            hours = self.restored_h(fault, bus, ties, operated_h, tripped_h)
            hours = located(hours, element.get("locate_h", 0), self.settings)
            yield chance * share * (high - low), min(hours, element["repair_h"])

    def clearing(self, fault):
        """The end that meets a temporary fault, for how long, and whether that saved a fuse."""
        reclose_h = self.settings["reclose_s"] / 3600
        protected = [end for end in reversed(fault) if self.devices([end], PROTECTIVE)]
        if not protected:
            return fault[0], self.settings.get("switching_h", 1), False
        for end in protected if self.settings["fuse_saving"] else protected[:1]:
            if self.devices([end], ["recloser"]):
                return end, reclose_h, end != protected[0]
            if self.devices([end], ["breaker"]):
                break
        nearest = self.devices(protected[:1], PROTECTIVE)
        return protected[0], min(map(temporary_reset_h, nearest)), False

    def interruptions(self, bus):
        """Each is the id of what failed, a rate and a duration."""
        for element, fault in self.faults:
            if fault[0] != self.path[bus][0]:
                continue
            up_leg = [end for end in fault if end not in self.path[bus]]
            chance = math.prod(1 - device["success"] for device in self.devices(up_leg, PROTECTIVE))
            for share, hours in self.permanent(element, fault, bus):
                yield element["id"], element["failure_rate"] * share, hours
            end, hours, saved = self.clearing(fault)
            if self.beneath(end, bus):
                yield element["id"], element.get("temporary_rate", 0), hours
                if saved:
                    yield element["id"], element["failure_rate"] * (1 - chance), hours

    def figures(self, load, only=None):
        total = dict.fromkeys(
            ("failure_rate", "momentary_rate", "outage_h", "eens_kwh", "ecost"), 0
        )
        for element, rate, hours in self.interruptions(load["bus"]):
            if only in (None, element):
                self.count(total, load, rate, hours)
        return total

    def count(self, total, load, rate, hours):
        seconds = round(hours * 3600, 6)
        if seconds > self.settings["ride_through_s"]:
            sustained = seconds > self.settings["sustained_after_s"]
            total["failure_rate" if sustained else "momentary_rate"] += rate
            total["outage_h"] += rate * hours * sustained
            total["eens_kwh"] += rate * hours * load["average_kw"]
            per_kw = damage(load["sector"], self.settings["interpolation"], hours)
            total["ecost"] += rate * per_kw * load["average_kw"]

    def system(self, only=None):
        loads = self.case.rows("loads")
        pairs = [(load["customers"], self.figures(load, only)) for load in loads]
        customers = sum(load["customers"] for load in loads)
        return {
            "saifi": sum(n * figures["failure_rate"] for n, figures in pairs) / customers,
            "saidi": sum(n * figures["outage_h"] for n, figures in pairs) / customers,
            "eens_kwh": sum(figures["eens_kwh"] for _, figures in pairs),
            "ecost": sum(figures["ecost"] for _, figures in pairs),
            "penalty": sum(n * penalty(self.case, figures) for n, figures in pairs),
            "outage_h": max(figures["outage_h"] for _, figures in pairs),
        }

    def reclosers_in_series(self):
        return max(
            sum(bool(self.devices([end], ["recloser"])) for end in path)
            for path in self.path.values()
        )


def yearly_price(equipment, rate=0.08):
    life = equipment.get("life_years", 20)
    annuity = sum((1 + rate) ** -year for year in range(1, life + 1))
    return equipment["capital"] * (1 / annuity + equipment.get("upkeep", 0))


def choices(case):
    """For each candidate, the devices that may go there, and None for leaving it."""
    return [
        [None] * (not candidate["required"])
        + [
            {
                **item,
                **candidate,
                "success": 1,
                "capital": item["capital"] + candidate.get("capital", 0),
            }
            for item in case.scenario["equipment"]
            if candidate["equipment"] in ("", item["name"]) and item["kind"] != "tie"
        ]
        for candidate in case.rows("candidates")
    ]


@once_per_case
def every_plan(case):
    """The figures of each plan that the rules allow."""
    tariff = case.scenario["economics"]["tariff_per_kwh"]
    plans = []
    for picks in itertools.product(*choices(case)):
        bought = [device for device in picks if device]
        if not obeys_the_rules(case, bought):
            continue
        literal = Literal(case, bought)
        system = literal.system()
        outages = tariff * system["eens_kwh"] + system["penalty"]
        outages += system["ecost"] * (case.scenario["economics"].get("viewpoint") != "utility")
        plans.append(
            {
                "total_cost": outages + sum(map(yearly_price, bought)),
                "count": len(bought),
                "budget": sum(device["capital"] for device in bought),
                "max_saidi": system["saidi"],
                "max_saifi": system["saifi"],
                "max_outage_h": system["outage_h"],
                "max_in_series": literal.reclosers_in_series(),
            }
        )
    return plans
