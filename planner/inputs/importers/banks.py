"""Elements on different phases between the same buses, joined into one branch."""

from collections import defaultdict
from dataclasses import replace

from planner.inputs.importers.element import Element
from planner.network.transformers import JUMPER_KM


def in_banks(elements: list[Element]) -> list[Element]:
    banks: defaultdict[object, list[Element]] = defaultdict(list)
    for element in elements:
        alike = banks[frozenset(element.ends), element.in_service, frozenset(element.open_at)]
        bank = next((other for other in alike if _side_by_side(other, element)), None)
        if bank is None:
            alike.append(replace(element, devices=list(element.devices)))
        else:
            _join(bank, element)
    return [element for alike in banks.values() for element in alike]


def _side_by_side(one: Element, other: Element) -> bool:
    """A line beside a switch or a regulator stays a branch of its own, and keeps its faults."""
    lengths = [e.length_km for e in (one, other) if e.length_km is not None]
    return not one.phases & other.phases and (len(lengths) != 1 or lengths[0] <= JUMPER_KM)


def _join(bank: Element, other: Element) -> None:
    bank.members = [*(bank.members or [replace(bank, devices=list(bank.devices))]), other]
    if other.length_km is not None:
        bank.length_km = (bank.length_km or 0.0) + other.length_km
    if bank.rating_kva is not None and other.rating_kva is not None:
        bank.rating_kva += other.rating_kva
    if other.failure_rate:
        rate = (bank.failure_rate or 0.0) + other.failure_rate
        hours = (bank.failure_rate or 0.0) * (bank.repair_h or 0.0) + other.failure_rate * (
            other.repair_h or 0.0
        )
        bank.failure_rate, bank.repair_h = rate, hours / rate
    if other.temporary_rate:
        bank.temporary_rate = (bank.temporary_rate or 0.0) + other.temporary_rate
    if bank.impedance_ohm and other.impedance_ohm:
        bank.impedance_ohm = 1 / (1 / bank.impedance_ohm + 1 / other.impedance_ohm)
    bank.wiring = bank.conductors_from(bank.ends[0]) | other.conductors_from(bank.ends[0])
    bank.phases |= other.phases
    bank.devices += other.devices
    if regulated := [member.regulated_pu for member in bank.members if member.regulated_pu]:
        # A balanced flow sees the mean of the phases, those with no regulator too.
        ranges = sum((member.regulation or 0.0) * len(member.phases) for member in bank.members)
        bank.regulated_pu = sum(regulated) / len(regulated)
        bank.regulation = ranges / len(bank.phases)
