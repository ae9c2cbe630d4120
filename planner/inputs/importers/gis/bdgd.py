"""The mapping of the BDGD, which every Brazilian distribution utility files with ANEEL."""

from contextlib import suppress
from datetime import datetime
from typing import Any

from planner.inputs.importers.gis.layers import Layers

_KINDS = {
    **dict.fromkeys(("22", "23", "24", "25", "26", "27", "46"), "fuse"),
    **dict.fromkeys(("29", "30", "53"), "breaker"),
    "32": "recloser",
}
_SECTORS = {
    "RE*": "residential",
    "CO*": "commercial",
    "IN*": "industrial",
    "RU*": "agricultural",
    # Public bodies, public services, street lighting and the utility's own use.
    **dict.fromkeys(("PP*", "SP*", "IP*", "CPR*"), "government"),
}
# ANEEL's codes for the usual medium voltages. Any other leaves the voltage unknown.
_KV = {
    "37": 6.6,
    "41": 11.4,
    "42": 11.9,
    "46": 13.2,
    "49": 13.8,
    "61": 22,
    "62": 23,
    "63": 23.1,
    "72": 34.5,
}
_REMOTE_H = 0.05


def is_bdgd(layers: Layers) -> bool:
    return all(layers.find(name) for name in ("CTMT", "SSDMT", "UNSEMT"))


def bdgd_mapping(layers: Layers) -> dict[str, Any]:
    def blocks(names: tuple[str, ...], **keys: object) -> list[dict[str, object]]:
        """For the first of a layer's names that the file has. They have changed over the years."""
        return [{"layer": name, **keys} for name in names if layers.find(name)][:1]

    def conductor(column: str) -> dict[str, object]:
        return {
            "column": "TIP_CND",
            "lookup": {"layer": "SEGCON", "key": "COD_ID", "column": column},
        }

    link = {"id": "COD_ID", "from_bus": "PAC_1", "to_bus": "PAC_2"}
    electrical = {"r_ohm_per_km": "R1", "x_ohm_per_km": "X1", "rating_a": "CNOM"}
    customer = {
        "where": {"SIT_ATIV": "AT"},
        "sector": {"column": "CLAS_SUB", "codes": _SECTORS, "value": ""},
        "energy_kwh": "ENE_*",
        "interruptions": "FIC*",
        "outage_h": "DIC*",
    }
    return {
        "hours": _hours(layers),
        "lines": blocks(
            ("SSDMT",),
            **link,
            length_m="COMP",
            **{"type": {"column": "TIP_INST", "codes": {"*SUB*": "cable"}, "value": "overhead"}}
            if "TIP_INST" in layers["SSDMT"].table
            else {},
            **{key: conductor(x) for key, x in electrical.items() if layers.find("SEGCON")},
        ),
        "devices": [
            *blocks(
                ("UNSEMT",),
                **link,
                kind={"column": "TIP_UNID", "codes": _KINDS, "value": "switch"},
                open={"column": "P_N_OPE", "codes": {"A": True, "F": False}},
                switching_h={"column": "TLCD", "codes": {"1": _REMOTE_H}, "value": ""},
            ),
            *blocks(("UNREMT",), **link, kind={"value": "regulator"}),
        ],
        "transformers": blocks(
            ("UNTRMT", "UNTRD"),
            id="COD_ID",
            bus="PAC_1",
            fused={"column": "CAP_ELO", "codes": {"": False, "0": False}, "value": True},
        ),
        "customers": [
            *blocks(
                ("UCBT_tab", "UCBT"),
                transformer="UNI_TR_MT" if layers.find("UNTRMT") else "UNI_TR_D",
                **customer,
            ),
            *blocks(("UCMT_tab", "UCMT"), bus="PAC", **customer),
        ],
        "sources": blocks(
            ("CTMT",),
            id="NOME",
            feeder="NOME",
            bus="PAC_INI",
            voltage_kv={"column": "TEN_NOM", "codes": _KV, "value": ""},
            voltage_pu="TEN_OPE",
        ),
    }


def _hours(layers: Layers) -> int:
    """Of the year that was filed."""
    with suppress(LookupError, ValueError):
        dates = layers["BASE"].table[["DAT_INC", "DAT_FNL"]].iloc[0] if layers.find("BASE") else ()
        first, last = (datetime.strptime(str(each), "%d/%m/%Y") for each in dates)
        if (days := (last - first).days + 1) in (365, 366):
            return 24 * days
    return 8760
