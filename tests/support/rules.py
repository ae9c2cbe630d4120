"""The rules on what may be built, read word for word. It shares no code with the product.

An end is a branch and one of its buses. What lies beneath an end is what has no other way to a
source, so this also holds on a network with closed loops.
"""

import math


def supply_paths(case):
    """For each bus, every way to it from a source, as the ends that it passes."""
    paths, pending = {}, [(source["bus"], (), {source["bus"]}) for source in case.rows("sources")]
    while pending:
        bus, path, seen = pending.pop()
        paths.setdefault(bus, []).append(path)
        for branch in case.rows("branches"):
            for near, far in ((branch["from"], branch["to"]), (branch["to"], branch["from"])):
                if near == bus and far not in seen:
                    longer = (*path, (branch["id"], near), (branch["id"], far))
                    pending.append((far, longer, seen | {far}))
    return paths


def in_loops(case):
    """The ids of the branches that no bus depends on."""
    needed = {
        branch
        for paths in supply_paths(case).values()
        for branch, _ in set.intersection(*map(set, paths))
    }
    return {branch["id"] for branch in case.rows("branches")} - needed


def end_of(device):
    return device["branch"], device["bus"]


class Rules:
    def __init__(self, case, years=1):
        self.case, self.years, self.paths = case, years, supply_paths(case)
        self.place = case.scenario.get("place", {})

    def buses_beneath(self, end):
        return [bus for bus, paths in self.paths.items() if all(end in path for path in paths)]

    def ways_to(self, end):
        """The paths up to an end outside the loops, without it."""
        return [path[: path.index(end)] for path in self.paths[self.buses_beneath(end)[0]]]

    def peak_kw(self, end):
        loads = [each for each in self.case.rows("loads") if each["bus"] in self.buses_beneath(end)]
        return max(
            sum(load["peak_kw"] * (1 + load.get("growth", 0)) ** year for load in loads)
            for year in range(self.years)
        )

    @staticmethod
    def count(paths, devices, kind):
        """Of several ways to one place, that with the fewest counts."""
        ends = [end_of(device) for device in devices if device["kind"] == kind]
        ends = set(ends) if kind == "recloser" else ends
        return min(sum(end in path for end in ends) for path in paths)

    def reclosers_in_series(self, bought):
        devices = [*self.case.rows("devices"), *bought]
        return max(self.count(paths, devices, "recloser") for paths in self.paths.values())

    def fits(self, new):
        """The equipment's own conditions."""
        (branch,) = (each for each in self.case.rows("branches") if each["id"] == new["branch"])
        there = [old["kind"] for old in self.case.rows("devices") if end_of(old) == end_of(new)]
        return (
            self.peak_kw(end_of(new)) <= new.get("max_load_kw", math.inf)
            and branch.get("type") in new.get("branch_types", [branch.get("type")])
            and new.get("needs") in (None, *there)
        )

    def coordinates(self, new, bought):
        """The fuse rules."""
        end, devices = end_of(new), [*self.case.rows("devices"), *bought]
        if not self.place.get("fuse_rules", True) or new["kind"] == "switch":
            return True
        if new["kind"] == "recloser":
            return not self.count(self.ways_to(end), devices, "fuse")
        beneath = self.buses_beneath(end)
        lower_end = (
            new["branch"],
            next(bus for bus in beneath if self.paths[bus][0][-1][0] == end[0]),
        )
        return (
            not any(
                device["kind"] in ("breaker", "recloser")
                and (device["bus"] in beneath or end_of(device) in (end, lower_end))
                for device in devices
            )
            and not any(
                {tie["from"], tie.get("to")} & set(beneath) for tie in self.case.rows("ties")
            )
            and self.peak_kw(end) <= new.get("max_load_kw", 1000)
            and max(self.count(self.paths[bus], devices, "fuse") for bus in beneath)
            <= self.place.get("max_fuses_in_series", 3)
        )

    def obeyed(self, bought):
        def exempt(new, passes):
            listed = [
                {**item, "branch": new["branch"], "bus": new["bus"]}
                for item in self.case.scenario["equipment"]
                if new["equipment"] in ("", item["name"]) and item["kind"] != "tie"
            ]
            return new["required"] and not any(map(passes, listed))

        def fitting(new):
            return self.fits(new) or exempt({**site, **new}, self.fits)

        for site in bought:
            alone = exempt(site, lambda new: fitting(new) and self.coordinates(new, [new]))
            if not (fitting(site) and (alone or self.coordinates(site, bought))):
                return False
        return True


def obeys_the_rules(case, bought, years=1):
    """`bought` has the keys of each device's equipment and of its candidate."""
    return Rules(case, years).obeyed(bought)
