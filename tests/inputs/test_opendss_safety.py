"""A script reaches the engine only as definitions, however it is spelt."""

import random
import tempfile

import opendssdirect
import pytest

import planner
from planner.errors import Findings
from planner.inputs.importers.opendss import allowed as dss_allowed
from planner.inputs.importers.opendss.script import Script
from planner.inputs.importers.opendss.syntax import Parameter, parameters
from tests.support.samples import CIRCUIT

COMMANDS = {"new", "edit", "open", "close", "enable", "disable", "set", "clear"}
# Each would write a file, or load a library, if the engine saw it.
HARMFUL = [
    ("new", "loadshape.mark", "npts=1 mult=[1]", "action", "dblsave"),
    ("new", "loadshape.mark", "npts=1 mult=[1]", "action", "sngsave"),
    ("new", "tshape.mark", "npts=1 temp=[1]", "action", "dblsave"),
    ("new", "priceshape.mark", "npts=1 price=[1]", "action", "sngsave"),
    ("new", "generator.mark", "bus1=b", "usermodel", "mark.so"),
    ("new", "generator.mark", "bus1=b", "shaftmodel", "mark.so"),
    ("new", "generator.mark", "bus1=b", "debugtrace", "yes"),
    ("new", "storage.mark", "bus1=b", "dynadll", "mark.so"),
    ("new", "pvsystem.mark", "bus1=b", "usermodel", "mark.so"),
    ("new", "capcontrol.mark", "element=line.main", "usermodel", "mark.so"),
    ("new", "relay.mark", "monitoredobj=line.main", "debugtrace", "yes"),
    ("new", "monitor.mark", "element=line.main", "action", "save"),
    ("new", "energymeter.mark", "element=line.head", "action", "zonedump"),
    ("set", "", "", "recorder", "yes"),
    ("set", "", "", "querylog", "yes"),
    ("set", "", "", "tracecontrol", "yes"),
    ("set", "", "", "datapath", "mark"),
    ("solve", "", "", "demandinterval", "yes"),
    ("export", "", "voltages", "file", "mark.csv"),
    ("save", "", "circuit", "dir", "mark"),
]


def engine_reads(parser, line):
    parser.CmdString(line)
    while (pair := (parser.NextParam(), parser.StrValue()))[1]:
        yield pair


def disguised(rng, verb, target, before, name, value):
    def short(word):
        return "".join(rng.choice([c, c.upper()]) for c in word[: rng.randint(2, len(word) + 2)])

    def quoted(word):
        return rng.choice(["{}", "{}", "({})", '"{}"', "'{}'", "[{}]", "{{{}}}"]).format(word)

    setting = f"{quoted(short(name))}{rng.choice(['=', ' = '])}{rng.choice([quoted(value), '@v'])}"
    if not target:
        return [f"var @v={value}", f"{quoted(short(verb))} {before} {setting}"]
    made = f"{quoted(verb)} {rng.choice(['', 'obj=', 'o='])}{rng.choice([quoted(target), '@t'])}"
    kind = target.partition(".")[0]
    later = [
        f"~ {setting}",
        f"m {setting}",
        f"ed {quoted(target)} {setting}",
        f"batch {kind}..* {setting}",
        f"{target}.{short(name)}={quoted(value)}",
        f"select {target}\n{setting}",
        f"set class={kind}\nedit mark {setting}",
        f"~ like={quoted(f'mark {name}={value}')}",
        f"~ bus1='b\" {name}={value} kv=\"1' like=mark",
        f"~ {' 1' * rng.randint(5, 35)} {value}",
    ]
    lines = rng.choice([[f"{made} {before} {setting}"], [f"{made} {before}", rng.choice(later)]])
    return [f"var @v={value} @t={target}", *lines]


def mutated(rng, line):
    place = rng.randrange(len(line))
    return line[:place] + rng.choice([*"\"'()[]{}=,!@~. \t", "//", "\x0b"]) + line[place:]


class Spy:
    """The engine, with a record of the commands that it is sent."""

    def __init__(self, engine):
        self._engine, self.Text, self.sent = engine, self, []

    def __getattr__(self, name):
        return getattr(self._engine, name)

    def Command(self, line):
        self.sent.append(line)
        self._engine.Text.Command(line)


def test_lines_are_split_as_the_engine_splits_them():
    rng, parser = random.Random(1), opendssdirect.dss.NewContext().Parser
    pieces = ["a", "b.c", "1", " ", " ", "\t", "=", ",", "!", "/", "//", *"()[]{}\"'"]
    for _ in range(5000):
        line = "".join(rng.choices(pieces, k=rng.randint(1, 12)))
        ours = []
        for parameter in parameters(line):
            if not parameter.value:
                break
            ours.append(parameter)
        assert [each[:2] for each in ours] == list(engine_reads(parser, line)), line
        written = " ".join(str(Parameter("x", each.value, each.quoted)) for each in ours)
        assert list(engine_reads(parser, written)) == [("x", each.value) for each in ours], line


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_only_allowed_definitions_reach_the_engine(seed, tmp_path, monkeypatch):
    rng, engine = random.Random(seed), opendssdirect.dss.NewContext()
    opendssdirect.Basic.AllowChangeDir(False)
    monkeypatch.chdir(tmp_path)
    engine.Basic.DataPath(str(tmp_path))
    parser, accepted = opendssdirect.dss.NewContext().Parser, 0
    for _ in range(150):
        lines = disguised(rng, *rng.choice(HARMFUL))
        if rng.random() < 0.3:
            lines[-1] = mutated(rng, lines[-1])
        (tmp_path / "a.dss").write_text(CIRCUIT + "\n".join(lines))
        engine.Text.Command("clear")
        script = Script(spy := Spy(engine), Findings())
        try:
            script.run(tmp_path / "a.dss")
            accepted += 1
        except planner.InputError:
            pass
        for line in spy.sent:
            (_, verb), *rest = engine_reads(parser, line)
            assert verb in COMMANDS, lines
            if verb == "set":
                assert {name for name, _ in rest} <= dss_allowed.OPTIONS, lines
            elif verb in ("new", "edit"):
                kind = rest[0][1].partition(".")[0].replace("circuit", "vsource")
                assert {name for name, _ in rest[1:]} <= dss_allowed.PROPERTIES[kind], lines
                assert kind != "loadshape" or dict(rest).get("action", "n")[0] == "n", lines
        assert [path.name for path in tmp_path.iterdir()] == ["a.dss"], lines
    assert accepted > 75


def test_no_allowed_property_names_a_library_or_a_trace():
    allowed = set().union(*dss_allowed.PROPERTIES.values())
    assert not allowed & {"usermodel", "shaftmodel", "dynadll", "debugtrace", "memorymapping"}


def test_an_import_leaves_nothing_in_the_temporary_folder(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    (tmp_path / "a.dss").write_text(
        CIRCUIT
        + "new obj=loadshape.../one npts=1 mult=[1] action=dblsave\n"
        + "new (loadshape.../two) npts=1 mult=[1] act=sng\n"
        # The engine would stop here, as it could not load this library.
        + "new generator.g bus1=b kw=1 userm=missing.so\n"
    )
    result = planner.import_network(tmp_path / "a.dss", tmp_path / "m")
    assert "Not part of the model: 1 generator." in result.warnings
    assert not list(scratch.iterdir())
