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
    meaning = "The hours that it takes to repair or replace it after a permanent fault."
    return number("repair_h", meaning, required=required, aliases=("repair_time_h",))


_ID = text("id", "A unique name. Capital and small letters count as different.")
_END = Column(
    "bus",
    "The end of the branch at which it stands. A blank means the end nearer the source.",
    aliases=("at_bus",),
)
_SWITCHING = number(
    "switching_h",
    "The hours from the fault until it has been operated. A blank takes the setting switching_h.",
    aliases=("switching_time_h", "operating_time_h"),
)

_LOCATE = number(
    "locate_h",
    "The hours that a crew needs to find a permanent fault before it can "
    "switch. The repair time includes them.",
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
    "technology",
    "The kind of generating unit, which gives it typical failure data.",
    "choice",
    choices=tuple(TECHNOLOGIES),
)

_TABLES = (
    TableSchema(
        "sources",
        "The points that supply the network. A failure of a source interrupts all that it feeds.",
        (
            _ID,
            text("bus", "The bus that it feeds."),
            number(
                "failure_rate",
                "Its failures a year. A blank takes the figure of its technology, or else 0.",
            ),
            _repair(),
            _TECHNOLOGY,
            number("voltage_kv", "Its nominal line-to-line voltage.", matters=False),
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
            text(
                "from",
                "The bus at one end. It does not matter which end you write first.",
                "from_bus",
            ),
            text("to", "The bus at the other end.", "to_bus"),
            Column(
                "type",
                "The name of a row in the table types. That row fills the blank cells of this one.",
            ),
            number(
                "length_km",
                "Its length. The type's rates per km and the prices of treatments are "
                "multiplied by it.",
            ),
            number("failure_rate", "Permanent faults a year on the whole branch."),
            _repair(),
            _LOCATE,
            number("temporary_rate", "Temporary faults a year on the whole branch."),
            number(
                "r_ohm",
                "Its series resistance. For a transformer, give it as seen from the bus in "
                "the column to.",
                matters=False,
            ),
            number(
                "x_ohm",
                "Its series reactance, given in the same way as the resistance.",
                minimum=-1e15,
                matters=False,
            ),
            number("rating_kva", "Its thermal rating. A blank means no limit.", matters=False),
            number(
                "from_kv",
                "For a transformer, the nominal voltage at the bus in the column from.",
                matters=False,
            ),
            number(
                "to_kv",
                "For a transformer, the nominal voltage at the bus in the column to.",
                matters=False,
            ),
            number(
                "tap",
                "For a transformer, its tap ratio. With 1.025, the bus in the column to "
                "gets 2.5% more voltage at no load.",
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
            Column(
                "feeder",
                "The feeder under which it is reported. A blank takes the feeder of the "
                "branch upstream.",
            ),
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
        "The failure data that many branches share, such as that of all overhead lines.",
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
        "The existing protective devices and switches. One end of a branch may hold several.",
        (
            _ID,
            text("branch", "The branch that it sits on."),
            Column("kind", "The kind of device.", "choice", required=True, choices=DEVICE_KINDS),
            _END,
            _SWITCHING,
            number(
                "success",
                "The chance that a protective device trips when it should. A blank means 1. "
                "Leave it blank for a switch.",
                maximum=1,
            ),
            number(
                "reset_h",
                "The hours until supply can return through it after it has tripped. A blank "
                "means the switching time for a fuse, and 0 for a breaker or a recloser.",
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
                "The hours until a crew operates it, if remote control has failed. A blank "
                "takes the setting switching_h.",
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
            Column(
                "to",
                "The bus at the other end. A blank means a supply outside the model.",
                aliases=("to_bus",),
            ),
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
                "Whether the tie exists, or is a candidate that may be built.",
                "choice",
                default="existing",
                choices=("existing", "candidate"),
            ),
            number("capital", "What a candidate costs to build, on top of its switch.", 0),
            number("life_years", "The life of what that capital buys.", 40, minimum=1),
            number(
                "failure_rate",
                "The tie's own failures a year. They count only in overlapping outages.",
                0,
            ),
            number(
                "r_ohm",
                "The tie's own resistance, for the load flow that checks transfers.",
                0,
                matters=False,
            ),
            number("x_ohm", "The tie's own reactance.", 0, minimum=-1e15, matters=False),
            number("rating_kva", "The tie's own thermal rating.", math.inf, matters=False),
            number("length_km", "The tie's length. No result depends on it.", matters=False),
            _repair(),
        ),
    ),
    TableSchema(
        "loads",
        "The load points. For a mixed load, write one row for each sector on the same bus.",
        (
            _ID,
            text("bus", "The bus that feeds it."),
            text(
                "sector",
                "The kind of customer, such as residential. It decides what an interruption costs.",
            ),
            number(
                "average_kw",
                "Its average load over the year.",
                required=True,
                aliases=("average_load_kw",),
            ),
            number(
                "customers",
                "The number of customers that it stands for.",
                1,
                aliases=("number_of_customers", "customer_count", "total_customers"),
            ),
            number(
                "peak_kw",
                "Its peak load. A blank takes the average load.",
                aliases=("peak_load_kw",),
            ),
            number(
                "growth",
                "Its growth in a year, where 0.02 means 2%. A blank takes the scenario's "
                "load_growth.",
                minimum=-1,
                maximum=1,
            ),
            number(
                "power_factor",
                "Its power factor, for the load flow that checks transfers. It is negative "
                "if it leads. A blank takes the setting power_factor.",
                minimum=-1,
                maximum=1,
                matters=False,
                added=True,
            ),
            Column(
                "supply_area",
                "Write city, urban or rural. The command simulate compares the load's "
                "outages with the limits of that area.",
            ),
            _GIS_ID,
        ),
        required=True,
    ),
    TableSchema(
        "damage",
        "What an interruption costs customers. A sector named here replaces the built-in one.",
        (
            text("sector", "A built-in sector, or a new name."),
            number("duration_h", "The length of the interruption.", required=True),
            number("cost_per_kw", "The cost of one such interruption for each kW of average load."),
            number(
                "cost_per_customer",
                "The cost of one such interruption for each customer. It is added to the "
                "cost per kW, and does not grow with load.",
                added=True,
            ),
        ),
    ),
    TableSchema(
        "candidates",
        "The sites at which new devices may go. Without this table, the sites are "
        "both ends of every branch whose type allows it. A branch in a closed loop "
        "never takes a new device.",
        (
            _ID,
            text("branch", "The branch that it would sit on."),
            _END,
            Column(
                "equipment",
                "The names of the equipment that is allowed here, separated by |. A blank "
                "allows all.",
            ),
            Column("required", "Whether every plan must put a device here.", "flag"),
            Column(
                "capital",
                "The site's own cost, such as a new pole. It is added to the equipment's "
                "capital, and has the same life and upkeep.",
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
            number("failure_rate", "The number of such events a year.", required=True),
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
                "The kind of generator.",
                "choice",
                default="conventional",
                choices=("conventional", "wind"),
            ),
            number("units", "The number of identical units or turbines.", 1, maximum=1e6),
            number("unit_kw", "The capacity of one unit.", required=True),
            _TECHNOLOGY,
            number("forced_outage_rate", "The share of time that a unit is down.", maximum=1),
            number(
                "repair_h",
                "The repair time of a unit. If you give it, a unit can also fail while it runs.",
            ),
            number("start_h", "Hours from the fault until it can take load.", 0.5),
            Column(
                "site",
                "For wind, the site whose winds it gets. Write north_battleford, regina, "
                "saskatoon, or the name of a [[wind_site]].",
            ),
            number("cut_in_kmh", "The wind speed at which a turbine starts.", 9),
            number("rated_kmh", "The wind speed at which a turbine gives full power.", 38),
            number("cut_out_kmh", "The wind speed at which a turbine stops.", 80),
        ),
    ),
    TableSchema(
        "buses",
        "The coordinates of the buses, for diagrams and maps, and their capacitors.",
        (
            _ID,
            number("x", "The easting or the longitude, in any unit.", minimum=-1e15, matters=False),
            number(
                "y", "The northing or the latitude, in the same unit.", minimum=-1e15, matters=False
            ),
            number(
                "capacitor_kvar",
                "The capacitors that are switched on at peak load. Write a negative number "
                "for a reactor.",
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
