"""All that an OpenDSS script may pass to the engine.

Other classes and properties can load a library or write a file, or say nothing that the model
needs. Add a name only if it does nothing but store a value.
"""

_ELEMENT = "enabled like"
_BRANCH = f"{_ELEMENT} phases normamps emergamps faultrate pctperm repair basefreq"
_IMPEDANCE = "r1 x1 r0 x0 c1 c0 b1 b0 rmatrix xmatrix cmatrix rg xg rho units linetype"
_WIRE = "rdc rac runits gmrac gmrunits radius radunits normamps emergamps diam capradius like"
_CABLE = f"{_WIRE} epsr inslayer diains diacable"
_WINDINGS = (
    "phases windings wdg conn kv kva tap %r conns kvs kvas taps %rs xscarray %loadloss "
    "%noloadloss %imag ppm_antifloat normhkva emerghkva maxtap mintap numtaps like"
)
_TRANSFORMER = f"{_WINDINGS} rneut xneut xhl xht xlt x12 x13 x23"
_SWITCHING = f"{_ELEMENT} switchedobj switchedterm action normal state"
_PROTECTION = f"{_SWITCHING} monitoredobj monitoredterm"
# These are not modelled, but a relay may watch one.
_IN_NAME_ONLY = ("generator", "pvsystem", "storage", "isource", "indmach012")

PROPERTIES = {
    kind: frozenset(names.split())
    for kind, names in {
        "vsource": f"{_ELEMENT} bus1 bus2 phases basekv pu angle",
        "line": f"{_BRANCH} {_IMPEDANCE} bus1 bus2 linecode length switch geometry spacing wires "
        "cncables tscables earthmodel",
        "linecode": f"{_IMPEDANCE} nphases basefreq normamps emergamps kron neutral like",
        "linegeometry": "nconds nphases cond wire x h units normamps emergamps reduce spacing "
        "wires cncable tscable cncables tscables linetype like",
        "linespacing": "nconds nphases x h units like",
        "wiredata": _WIRE,
        "cndata": f"{_CABLE} k diastrand gmrstrand rstrand",
        "tsdata": f"{_CABLE} diashield tapelayer tapelap",
        "xfmrcode": _TRANSFORMER,
        "transformer": f"{_BRANCH} {_TRANSFORMER} bus buses xfmrcode leadlag",
        "autotrans": f"{_BRANCH} {_WINDINGS} bus buses xhx xht xxt leadlag",
        "regcontrol": f"{_ELEMENT} transformer winding vreg ptratio tapwinding tapnum",
        "capacitor": f"{_BRANCH} bus1 bus2 kvar kv conn cuf numsteps states",
        "reactor": f"{_BRANCH} bus1 bus2 kvar kv conn rmatrix xmatrix parallel r x rp z z1 z2 z0 "
        "lmh",
        "load": f"{_ELEMENT} phases bus1 kv kw pf kvar kva conn status xfkva allocationfactor kwh "
        "kwhdays cfactor numcust yearly daily duty growth",
        "loadshape": "npts interval sinterval minterval mult pmult qmult hour useactual pmax qmax "
        "pbase qbase csvfile sngfile dblfile pqcsvfile action like",
        "growthshape": "npts year mult csvfile sngfile dblfile like",
        "fuse": _PROTECTION,
        "recloser": _PROTECTION,
        "relay": _PROTECTION,
        "swtcontrol": f"{_SWITCHING} lock",
        **dict.fromkeys(_IN_NAME_ONLY, "enabled phases bus1"),
    }.items()
}
OPTIONS = frozenset(
    {
        "voltagebases",
        "defaultbasefrequency",
        "earthmodel",
        "loadmult",
        "year",
        "%growth",
        "allocationfactors",
        "cfactors",
    }
)
# Their value is the name of a file that is read.
FILE_PROPERTIES = frozenset({"csvfile", "sngfile", "dblfile", "pqcsvfile"})


def allowed_value(kind: str, name: str, value: str) -> str | None:
    """What to pass on for this property, if anything."""
    if name not in PROPERTIES[kind]:
        return None
    if (kind, name) == ("loadshape", "action"):
        # Its other actions save the shape to a file.
        return "normalize" if value[:1].lower() == "n" else None
    return value


def may_have_unknown_properties(kind: str) -> bool:
    return kind in _IN_NAME_ONLY
