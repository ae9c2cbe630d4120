"""The genetic algorithm, in DEAP, with operators that work on arrays of genes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from deap import base, tools

from planner.arrays import Flags
from planner.progress import Progress
from planner.scenario.weather import Repair
from planner.weather.decision import RepairDecision

_TOURNAMENT = 3
_LEAST_GAIN = 2e-6


class _Cost(base.Fitness):  # type: ignore[misc]
    weights = (-1.0,)


class _Individual:
    def __init__(self, genes: Flags) -> None:
        self.genes, self.fitness = genes, _Cost()


@dataclass(frozen=True)
class Evolution:
    best: Flags
    # The best cost so far and the mean cost, in each generation.
    history: list[tuple[float, float]]
    finished: bool


def evolve(decision: RepairDecision, options: Repair, progress: Progress) -> Evolution:
    rng, size = np.random.default_rng(options.seed), len(decision.components)
    savings = decision.savings(np.zeros(size, dtype=bool))
    genes = rng.random((options.population, size)) < 0.5
    if options.start == "informed":
        genes[0], genes[1], genes[2] = False, True, savings > 0

    def evaluate(individuals: list[_Individual]) -> None:
        allowed = decision.within_crews(np.array([each.genes for each in individuals]), savings)
        for each, own, cost in zip(individuals, allowed, decision.total_cost(allowed), strict=True):
            each.genes, each.fitness.values = own, (cost,)

    toolbox = _toolbox(options, size, rng)
    population = [_Individual(row) for row in genes]
    evaluate(population)
    best, history, mark, stalled = population[0], [], np.inf, 0
    while True:
        leader = tools.selBest(population, 1)[0]
        best = leader if leader.fitness > best.fitness else best
        gained = best.fitness.values[0] < mark * (1 - _LEAST_GAIN)
        mark, stalled = (best.fitness.values[0], 0) if gained else (mark, stalled + 1)
        mean = float(np.mean([each.fitness.values[0] for each in population]))
        history.append((best.fitness.values[0], mean))
        finished = len(history) > options.generations or 0 < options.patience < stalled
        if finished or progress.expired:
            return Evolution(best.genes, history, finished)
        progress.say(f"Generation {len(history)}: the best costs {history[-1][0]:,.2f}")
        parents = toolbox.select(population, options.population - options.elite)
        offspring = [toolbox.clone(each) for each in parents]
        for one, other in zip(offspring[::2], offspring[1::2], strict=False):
            toolbox.mate(one, other)
        for each in offspring:
            toolbox.mutate(each)
        evaluate(offspring)
        population = tools.selBest(population, options.elite) + offspring


def _toolbox(options: Repair, size: int, rng: np.random.Generator) -> Any:
    """DEAP's own random operators draw from the global generator, which other threads share."""
    mutation_rate = 1 / size if options.mutation_rate is None else options.mutation_rate

    def mate(one: _Individual, other: _Individual) -> tuple[_Individual, _Individual]:
        differing = np.flatnonzero(one.genes != other.genes)
        swapped = differing[rng.random(len(differing)) < options.crossover_rate]
        one.genes[swapped], other.genes[swapped] = other.genes[swapped], one.genes[swapped]
        return one, other

    def mutate(one: _Individual) -> tuple[_Individual]:
        if flips := rng.binomial(size, mutation_rate):
            one.genes[rng.choice(size, flips, replace=False)] ^= True
        return (one,)

    def by_rank(population: list[_Individual], count: int) -> list[_Individual]:
        ranked, weights = (
            tools.selWorst(population, len(population)),
            np.arange(len(population)) + 1,
        )
        return [ranked[n] for n in rng.choice(len(ranked), count, p=weights / weights.sum())]

    def by_tournament(population: list[_Individual], count: int) -> list[_Individual]:
        ranked = tools.selWorst(population, len(population))
        return [ranked[n] for n in rng.integers(len(ranked), size=(count, _TOURNAMENT)).max(axis=1)]

    toolbox = base.Toolbox()
    toolbox.register("clone", lambda one: _Individual(one.genes.copy()))
    toolbox.register("mate", mate)
    toolbox.register("mutate", mutate)
    toolbox.register("select", by_rank if options.selection == "rank" else by_tournament)
    return toolbox
