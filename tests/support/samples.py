"""Small files of the kinds that users bring: other programs' networks, and records."""

import json
from datetime import datetime, timedelta

CIRCUIT = """\
Clear
New Circuit.test basekv=12.47 bus1=sub
New Linecode.a nphases=3 r1=0.3 x1=0.6 r0=0.7 x0=1.9 units=mi
New Linecode.one nphases=1 rmatrix=[0.5] xmatrix=[0.5] units=kft
New Line.head bus1=sub bus2=a linecode=a length=2 faultrate=0.1 pctperm=100 repair=4
New Line.main bus1=b bus2=a linecode=a length=5280 units=ft faultrate=0.0001 repair=5
New Line.spur bus1=a.1 bus2=c.1 phases=1 linecode=one length=3 faultrate=0.05 pctperm=50 repair=2
New Load.la bus1=a kv=12.47 kw=300 numcust=30
New Load.lb bus1=b kv=12.47 kw=200 numcust=10
New Load.lc bus1=c.1 phases=1 kv=7.2 kw=50 numcust=5
New Relay.feeder line.head 1
New Fuse.spur line.spur 1 ratedcurrent=100
Set voltagebases=[12.47 4.16 0.48 0.208]
"""


def frame(*rows):
    columns = list(dict.fromkeys(key for row in rows for key in row))
    data = [[row.get(key) for key in columns] for row in rows]
    return {
        "_object": json.dumps({"columns": columns, "index": list(range(len(rows))), "data": data})
    }


def write_samples(folder):
    """The files that the manual's examples name."""
    line = {"length_km": 2, "r_ohm_per_km": 0.1, "x_ohm_per_km": 0.2, "max_i_ka": 0.2}
    net = {
        "bus": frame(*[{"vn_kv": 20}] * 3),
        "ext_grid": frame({"bus": 0}),
        "line": frame({"from_bus": 0, "to_bus": 1, **line}, {"from_bus": 1, "to_bus": 2, **line}),
        "load": frame({"bus": 1, "p_mw": 0.5}, {"bus": 2, "p_mw": 0.3}),
    }
    times = [
        f"{datetime(2021, 1, 1) + timedelta(hours=hour):%Y-%m-%d %H:%M}" for hour in range(400)
    ]
    winds = [(10, 10, 45, 70, 10)[hour // 4 % 5] for hour in range(len(times))]
    files = {
        "Master.dss": CIRCUIT,
        "net.json": json.dumps({"_class": "pandapowerNet", "_object": net}),
        "reported.csv": "feeder,saifi,saidi_min\nrelay.feeder,0.4,100\n",
        "hourly/2021.csv": "time,wind,description\n"
        + "".join(f"{time},{wind},clear\n" for time, wind in zip(times, winds, strict=True)),
        "log.csv": "start,duration_h\n"
        + "".join(f"{time},{1 + number % 7}\n" for number, time in enumerate(times[::9])),
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
