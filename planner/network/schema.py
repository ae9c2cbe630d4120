"""Model format 1. Reading, checking, the template and the reference page all follow this."""

import math
from dataclasses import dataclass
from typing import Literal

FORMAT = 1
MAX_BRANCHES = 2_000_000
DEVICE_KINDS = ("breaker", "recloser", "fuse", "switch")
# Mean hours to failure and to repair, of the 50, 100, 400 and 20 MW units of the IEEE Reliability
# Test System of 1979.
TechnologyName = Literal["hydro", "oil", "nuclear", "combustion_turbine"]
TECHNOLOGIES: dict[TechnologyName, tuple[float, float]] = {
    "hydro": (1980.0, 20.0),
    "oil": (1200.0, 50.0),
    "nuclear": (1100.0, 150.0),
    "combustion_turbine": (450.0, 50.0),
}


@dataclass(frozen=True)
class Column:
    name: str
    meaning: str
    kind: Literal["text", "number", "choice", "flag"] = "text"
    required: bool = False
    default: float | str | None = None
    minimum: float = 0.0
    maximum: float = 1e15
    choices: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    # False where no result depends on the column, so that a misspelt header is only a warning.
    matters: bool = True
    # True for a name that a saved model may use for a column of the user's own. What does not fit
    # such a column is a warning, and stays unread.
    added: bool = False

    @property
    def blank(self) -> float | str | bool:
        if self.kind == "flag":
            return self.default == "true"
        if self.default is not None:
            return self.default
        return math.nan if self.kind == "number" else ""


@dataclass(frozen=True)
class TableSchema:
    name: str
    meaning: str
    columns: tuple[Column, ...]
    required: bool = False


def number(
    name: str,
    meaning: str,
    default: float | None = None,
    *,
    required: bool = False,
    minimum: float = 0.0,
    maximum: float = 1e15,
    aliases: tuple[str, ...] = (),
    matters: bool = True,
    added: bool = False,
) -> Column:
    return Column(
        name, meaning, "number", required, default, minimum, maximum, (), aliases, matters, added
    )


def text(name: str, meaning: str, *aliases: str) -> Column:
    """A text column that must be filled."""
    return Column(name, meaning, required=True, aliases=aliases)


def _repair(required: bool = False) -> Column:
    meaning = "Hours to repair or replace it after a permanent fault."
    return number("repair_h", meaning, required=required, aliases=("repair_time_h",))


_ID = text("id", "A unique name. Case matters.")
_END = Column(
    "bus",
    "The end of the branch at which it sits. Blank: the end nearer the source.",
    aliases=("at_bus",),
)
_SWITCHING = number(
    "switching_h",
    "Hours from the fault until it has been operated. Blank: the setting switching_h.",
    aliases=("switching_time_h", "operating_time_h"),
)

_LOCATE = number(
    "locate_h",
    "Hours to find a permanent fault, before a crew can switch. The repair time includes them.",
    maximum=8760,
    added=True,
)

_GIS_ID = Column(
    "gis_id",
    "Its id in your GIS, if that is not its id here. Maps carry it.",
    matters=False,
    added=True,
)

_TECHNOLOGY = Column(
    "technology", "Gives typical failure data.", "choice", choices=tuple(TECHNOLOGIES)
)

_TABLES = (
    TableSchema(
        "sources",
        "Supply points. A source fails above everything it feeds.",
        (
            _ID,
            text("bus", "The bus that it feeds."),
            number("failure_rate", "Failures a year. Blank: its technology's, or else 0."),
            _repair(),
            _TECHNOLOGY,
            number("voltage_kv", "Line-to-line voltage.", matters=False),
            number(
                "voltage_pu", "The voltage that it holds.", 1, minimum=0.5, maximum=2, matters=False
            ),
        ),
        required=True,
    ),
    TableSchema(
        "branches",
        "Lines, cables, transformers and busbars that are normally closed.",
        (
            _ID,
            text("from", "The bus at one end. The order of the ends means nothing.", "from_bus"),
            text("to", "The bus at the other end.", "to_bus"),
            Column("type", "A row of types, which fills the blank cells of this row."),
            number("length_km", "Length, for the type's rates per km."),
            number("failure_rate", "Permanent faults a year on the whole branch."),
            _repair(),
            _LOCATE,
            number("temporary_rate", "Temporary faults a year on the whole branch."),
            number("r_ohm", "Series resistance; of a transformer, on its to side.", matters=False),
            number("x_ohm", "Series reactance.", minimum=-1e15, matters=False),
            number("rating_kva", "Thermal rating. Blank: none.", matters=False),
            number(
                "from_kv", "For a transformer: the nominal voltage at its from bus.", matters=False
            ),
            number("to_kv", "That at its to bus.", matters=False),
            number(
                "tap",
                "Per-unit voltage at to over that at from, unloaded.",
                1,
                minimum=0.5,
                maximum=2,
                matters=False,
            ),
            number(
                "regulated_pu",
                "For a regulator or tap changer: the voltage that it holds on its load side.",
                minimum=0.8,
                maximum=1.2,
                matters=False,
                added=True,
            ),
            number(
                "regulation",
                "How far that regulator can raise or lower the voltage, as a share.",
                0.1,
                maximum=0.5,
                matters=False,
                added=True,
            ),
            Column("feeder", "The feeder to report it under. Blank: that of the branch above."),
            _GIS_ID,
            Column(
                "path",
                "The points at which the line bends, for maps. Write each as x and y with a space "
                "between them, and separate the points by |.",
                matters=False,
                added=True,
            ),
            Column(
                "treatments",
                "The names of the treatments that this branch may take. A blank allows all of "
                "them, and the word none allows none.",
                added=True,
            ),
            Column(
                "treatment_required",
                "Whether this branch must get one of the treatments that it may take.",
                "flag",
                added=True,
            ),
            number(
                "treatment_price_factor",
                "The price of a treatment here is multiplied by this, such as 2 for rock.",
                1,
                added=True,
            ),
        ),
        required=True,
    ),
    TableSchema(
        "types",
        "Failure data shared by many branches.",
        (
            text("type", "A unique name."),
            number("failure_rate", "Permanent faults a year, whatever the length."),
            number("failure_rate_per_km", "Permanent faults a year for each km."),
            _repair(),
            _LOCATE,
            number("temporary_rate_per_km", "Temporary faults a year for each km."),
            Column(
                "candidate",
                "Whether new devices may go on its branches, if there is no table candidates.",
                "flag",
                default="true",
                added=True,
            ),
        ),
    ),
    TableSchema(
        "devices",
        "Existing protection and switches. One end of a branch may hold several.",
        (
            _ID,
            text("branch", "The branch that it sits on."),
            Column("kind", "What it is.", "choice", required=True, choices=DEVICE_KINDS),
            _END,
            _SWITCHING,
            number("success", "The chance that it trips. Blank: 1. Not for a switch.", maximum=1),
            number(
                "reset_h",
                "Hours until supply can return through it after it has tripped. Blank: a fuse's "
                "switching time, and 0 for a breaker or recloser.",
                added=True,
            ),
            number(
                "switching_success",
                "The chance that it is operated at its switching time.",
                1,
                maximum=1,
                added=True,
            ),
            number(
                "fallback_h",
                "Hours until a crew operates it otherwise. Blank: the setting switching_h.",
                added=True,
            ),
        ),
    ),
    TableSchema(
        "ties",
        "Normally open points, through which load can be transferred.",
        (
            _ID,
            text("from", "The bus at one end.", "from_bus"),
            Column("to", "The other end. Blank: a supply outside the model.", aliases=("to_bus",)),
            _SWITCHING,
            number("availability", "The chance that it can be used when needed.", 1, maximum=1),
            number(
                "capacity_kw",
                "The most load that it can pick up.",
                math.inf,
                aliases=("rating_kw",),
            ),
            Column(
                "status",
                "A candidate is not built yet.",
                "choice",
                default="existing",
                choices=("existing", "candidate"),
            ),
            number("capital", "What a candidate costs to build, on top of its switch.", 0),
            number("life_years", "The life of what that capital buys.", 40, minimum=1),
            number("failure_rate", "Its own failures a year. They count in overlaps only.", 0),
            number("r_ohm", "Its own resistance, for transfer_check.", 0, matters=False),
            number("x_ohm", "Its own reactance.", 0, minimum=-1e15, matters=False),
            number("rating_kva", "Its own rating.", math.inf, matters=False),
            number("length_km", "For information.", matters=False),
            _repair(),
        ),
    ),
    TableSchema(
        "loads",
        "Load points. A mixed load is several rows on one bus.",
        (
            _ID,
            text("bus", "The bus that feeds it."),
            text("sector", "Whose damage function prices its interruptions."),
            number("average_kw", "Average load.", required=True, aliases=("average_load_kw",)),
            number(
                "customers",
                "Number of customers.",
                1,
                aliases=("number_of_customers", "customer_count", "total_customers"),
            ),
            number("peak_kw", "Peak load. Blank: the average.", aliases=("peak_load_kw",)),
            number(
                "growth",
                "Yearly growth, as a share: 0.02 is 2%. Blank: the scenario's load_growth.",
                minimum=-1,
                maximum=1,
            ),
            number(
                "power_factor",
                "For transfer_check. Negative if it leads. Blank: the setting power_factor.",
                minimum=-1,
                maximum=1,
                matters=False,
                added=True,
            ),
            Column("supply_area", "city, urban or rural: whose limits simulate holds it to."),
            _GIS_ID,
        ),
        required=True,
    ),
    TableSchema(
        "damage",
        "What an interruption costs customers. A sector named here replaces the built-in one.",
        (
            text("sector", "A built-in sector, or a new name."),
            number("duration_h", "Length of the interruption.", required=True),
            number("cost_per_kw", "Cost for each kW of average load."),
            number(
                "cost_per_customer",
                "Cost for each customer, beside or instead of that. It does not grow with load.",
                added=True,
            ),
        ),
    ),
    TableSchema(
        "candidates",
        "Where new devices may go. Without this table, both ends of every branch whose type "
        "allows it. A branch in a closed loop never takes a new device.",
        (
            _ID,
            text("branch", "The branch that it would sit on."),
            _END,
            Column("equipment", "The equipment allowed here, separated by |. Blank: all."),
            Column("required", "Whether every plan must put a device here.", "flag"),
            Column(
                "capital",
                "The site's own cost. It is added to the equipment's, with its life and upkeep.",
                "number",
                default=0,
                added=True,
            ),
        ),
    ),
    TableSchema(
        "common_failures",
        "Events that take out several sources or branches at once.",
        (
            _ID,
            text("members", "Ids of sources or branches, separated by |."),
            number("failure_rate", "Events a year.", required=True),
            _repair(required=True),
        ),
    ),
    TableSchema(
        "generators",
        "Backup generation. Only simulate takes it into account.",
        (
            _ID,
            text("bus", "Where it is connected."),
            Column(
                "kind",
                "What it is.",
                "choice",
                default="conventional",
                choices=("conventional", "wind"),
            ),
            number("units", "The number of like units or turbines.", 1, maximum=1e6),
            number("unit_kw", "The capacity of each.", required=True),
            _TECHNOLOGY,
            number("forced_outage_rate", "The share of time that a unit is down.", maximum=1),
            number("repair_h", "A unit's repair time. With it, units can fail while they run."),
            number("start_h", "Hours from the fault until it can take load.", 0.5),
            Column("site", "For wind: north_battleford, regina, saskatoon, or a [[wind_site]]."),
            number("cut_in_kmh", "The wind speed at which a turbine starts.", 9),
            number("rated_kmh", "That at which it gives full power.", 38),
            number("cut_out_kmh", "That at which it stops.", 80),
        ),
    ),
    TableSchema(
        "buses",
        "Coordinates for drawing, and capacitors for transfer_check.",
        (
            _ID,
            number("x", "Easting, in any unit.", minimum=-1e15, matters=False),
            number("y", "Northing, in the same unit.", minimum=-1e15, matters=False),
            number(
                "capacitor_kvar",
                "The capacitors that are on at peak load. Negative for a reactor.",
                0,
                minimum=-1e15,
                matters=False,
                added=True,
            ),
        ),
    ),
    TableSchema(
        "settings",
        "How the model is read and evaluated.",
        (text("key", "The name of a setting."), text("value", "Its value.")),
    ),
)

TABLES = {table.name: table for table in _TABLES}
