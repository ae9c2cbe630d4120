"""From a path or a bundled name to a checked Scenario."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import numpy as np

from planner.errors import Findings, InputError, Problem
from planner.inputs.bundled import bundled_models, fingerprint, resolve, shown
from planner.inputs.forecasts import read_forecast
from planner.inputs.model_files import read_model, read_own_study
from planner.inputs.scenario_checks import (
    check_fallbacks,
    check_limits,
    check_names,
    check_replaced_prices,
    check_simulation,
    check_types,
)
from planner.inputs.scenario_files import OVERRIDE, Layers, apply_overrides, read_layers
from planner.inputs.sections import validate
from planner.inputs.series import read_series
from planner.inputs.spreadsheets.frames import Frames
from planner.network.build import build_network
from planner.network.loops import with_loops_opened
from planner.network.pricing import Pricing
from planner.network.sectors import sector_name
from planner.network.settings import Settings
from planner.network.table import Table
from planner.reliability.transfer_check import checked
from planner.scenario.economics import Economics
from planner.scenario.generation import checked_generators, sources_by_technology, with_generators
from planner.scenario.model import Scenario, ScenarioFile
from planner.scenario.simulation import WIND_SITES


def load_scenario(source: str | Path | Frames, overrides: Mapping[str, object]) -> Scenario:
    """A bare model is a scenario that names nothing else."""
    findings, frames = Findings(), source if isinstance(source, Frames) else None
    path = Path(str(source)) if frames else resolve(str(source), Path())
    if frames and "model" in overrides:
        raise InputError(Problem("the tables are the model", "Leave this out.", key="model"))
    if path.suffix.lower() == ".toml" and path.is_file():
        layers = read_layers(path, findings)
    else:
        layers = Layers({"model": str(path)}, {(): OVERRIDE})
    # Values taken from a pandas table are numpy's own kinds of number.
    plain = {
        key: value.item() if isinstance(value, np.generic) else value
        for key, value in overrides.items()
    }
    _add_own_study(layers, frames, plain, findings)
    apply_overrides(layers, deepcopy(plain), findings)
    options = validate(layers.keys, ScenarioFile, layers.locate, findings)
    try:
        scenario = _with_model(layers, frames, options, findings)
    except InputError as error:
        findings.errors.extend(error.problems)
        problems = (
            problem if problem.file else replace(problem, file=layers.file_of(("sectors",)))
            for problem in findings.errors
        )
        raise InputError(*dict.fromkeys(problems)) from None
    name = path.resolve().name if path.is_dir() else path.stem
    if (factor := scenario.options.economics.price_factor) != 1:
        scenario = scenario.with_prices_times(factor)
    return replace(
        scenario, name=name, file=shown(path), path=path.resolve(), overrides=dict(overrides)
    )


def _add_own_study(
    layers: Layers, frames: Frames | None, overrides: Mapping[str, object], findings: Findings
) -> None:
    """The keys that the model carries lie beneath those of the scenario files."""
    reading = deepcopy(layers)
    about_model = {
        x: overrides[x] for x in overrides if x.partition(".")[0] in ("model", "settings")
    }
    apply_overrides(reading, about_model, Findings())
    settings = validate(reading.keys.get("settings", {}), Settings, reading.locate, Findings())
    try:
        path = frames or reading.resolve(str(reading.keys.get("model", "")), "model")
    except InputError:
        return
    given = settings.model_dump(exclude_unset=True) if settings else {}
    own = read_own_study(path, given, findings)[0]
    check_replaced_prices(own, layers, findings)
    layers.fill_from(own)


def overridden(scenario: Scenario, overrides: Mapping[str, object]) -> Scenario:
    if not overrides:
        return scenario
    source = Frames(scenario.frames) if scenario.frames else scenario.path
    return load_scenario(source, {**scenario.overrides, **overrides})


def _with_model(
    layers: Layers, frames: Frames | None, options: ScenarioFile | None, findings: Findings
) -> Scenario:
    """The model is checked even if the options were wrong, so that all errors come at once."""
    if not isinstance(layers.keys.get("model"), str):
        findings.raise_errors()
    settings = validate(layers.keys.get("settings", {}), Settings, layers.locate, Findings())
    sectors = layers.keys.get("sectors", {})
    priced_as = {key: str(value) for key, value in sectors.items()} if type(sectors) is dict else {}
    source = frames or layers.resolve(layers.keys["model"], "model")
    model = read_model(
        source,
        settings.model_dump(exclude_unset=True) if settings else {},
        findings,
    )
    if options:
        check_names(options, model.tables, layers, findings)
        check_fallbacks(options, model.settings, layers, findings)
        check_limits(options, model.tables["loads"], layers, findings)
    complete = _with_generation(model.tables, options, layers, findings)
    if options and options.without.loops and not findings.errors:
        complete = with_loops_opened(complete, findings)
    in_force, files = model.settings, model.files
    # The cells as they were read take more memory than the network will.
    del model
    economics = options.economics if options else Economics()
    pricing = Pricing(priced_as, economics.costs, economics.damage_factor)
    network = build_network(complete, in_force, pricing, findings)
    assert options is not None
    tables = read_series(options, network, layers, findings)
    check_simulation(options, network, layers, findings)
    check_types(options, network, layers, findings)
    if options.weather:
        tables["forecast"] = read_forecast(options.weather, network, layers, findings)
    findings.raise_errors()
    network = checked(network.without(options.without.kinds, set(options.without.ids)), findings)
    return Scenario(
        name="",
        network=network,
        model_path=source.resolve() if isinstance(source, Path) else Path(),
        bundled=isinstance(source, Path) and source.resolve() in bundled_models().values(),
        frames=frames.tables if frames else None,
        options=options,
        tables=tables,
        inputs=tuple(fingerprint(file) for file in (*layers.files, *files)),
        not_read=tuple(findings.not_read),
        warnings=tuple(dict.fromkeys(str(warning) for warning in findings.warnings)),
    )


def _with_generation(
    tables: Mapping[str, Table], options: ScenarioFile | None, layers: Layers, findings: Findings
) -> dict[str, Table]:
    known = options or ScenarioFile(model="")
    sources = sources_by_technology(
        tables["sources"], known.technologies, layers.file_of(("technologies",)), findings
    )
    generators = with_generators(
        tables["generators"], known.generator, layers.file_of(("generator",))
    )
    sites = [sector_name(site.name) for site in (*WIND_SITES, *known.wind_site)]
    generators = checked_generators(generators, sites, findings if options else Findings())
    return {**tables, "sources": sources, "generators": generators}
