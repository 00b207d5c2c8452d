"""An example of every command, on inputs so small that each runs in a moment."""

from pathlib import Path

from typer.main import get_command

from satqkd.cli.main import app

_HOURS = [f"2022-01-{day}T{hour:02}:00:00Z" for day in range(16, 20) for hour in range(24)]
_CLOUD = "time,London cloud_percent,York cloud_percent\n" + "".join(f"{time},10,30\n" for time in _HOURS)
INPUTS = {
    "m.toml": "horizon = {start = 2022-01-17, end = 2022-01-19}\n"
    'network.file = "stations.csv"\nweather.file = "cloud*.csv"\n',
    "r.toml": 'horizon = {start = 2022-01-17, end = 2022-01-19}\nlink.table = "rates.csv"\n',
    "p.toml": "horizon = {start = 2022-01-17, end = 2022-01-18}\n",
    "stations.csv": "name,latitude_deg,longitude_deg,weight\nLondon,51.5,-0.1,0.5\nYork,54,-1.1,0.5\n",
    "cloud.csv": _CLOUD,
    "forecast.csv": _CLOUD,
    "rates.csv": "elevation_deg,bits_per_s\n0,0\n90,7000\n",
    "schedule.csv": "station,start,end,keys\nYork,2022-01-17T00:02:00Z,2022-01-17T00:03:00Z,\n",
    "deliveries.csv": "station,start,end,keys\nYork,2022-01-17T00:02:07Z,2022-01-17T00:02:51Z,40\n",
    "planned.csv": "station,start,end,keys\nYork,2022-01-17T00:02:00Z,2022-01-17T00:03:00Z,50\n",
    "used.csv": "store,start,end,keys\nYork,2022-01-17T06:00Z,2022-01-17T18:00Z,25\n",
    "pairs.csv": "station_a,station_b,demand\nLondon,York,1\n",
    "costs.csv": "station,cost\nLondon,2\nYork,1\n",
    "stock.csv": "station,stock\nLondon,100\nYork,200\n",
    "all.py": "import satqkd\n"
    "def rows(_, m): m.at_most(0, (1, m.variable(0, 1e7, worth=1)), (-1, m.deliveries))\n"
    "OBJECTIVE = satqkd.Objective('all keys', lambda _, deliveries: deliveries.sum(), rows)\n",
    "best.toml": 'solver = "greedy"\n',
    "plain.toml": 'solver = "greedy"\n',
}
EXAMPLES = {
    "solve": "m.toml --params best.toml --warm-start schedule.csv",
    "check": "m.toml schedule.csv",
    "verify": "m.toml run",
    "repeat": "m.toml run",
    "init": "own.toml",
    "build": "m.toml",
    "windows": "m.toml",
    "rates": "r.toml",
    "protocol": "m.toml",
    "weather show": "cloud.csv",
    "weather fetch": "m.toml",
    "solvers": "greedy",
    "library": "library:uk:2days",
    "generate": "m.toml --horizon 1d --count 1",
    "compare": "m.toml --solvers plain.toml --jobs 1",
    "tune": "m.toml --test r.toml --solver best.toml --trials 2 --race-stages 0 --reference-time 0 --jobs 1",
    "export": "m.toml --objective all.py",
    "site": "m.toml --budget 3 --costs costs.csv --params best.toml",
    "study": "m.toml --params best.toml --jobs 1",
    "sweep": "m.toml --vary link.key_bits=128,256 --params best.toml --jobs 1",
    "paper": "p.toml --params best.toml --jobs 1",
    "figures": "report.html --format svg",
    "plan": "m.toml --stock stock.csv --forecast forecast.csv",
    "timetable": "m.toml schedule.csv",
    "ledger": "m.toml deliveries.csv --at 2022-01-18 --plan planned.csv --consumption used.csv",
    "replay": "m.toml --policies myopic",
    "spread": "p.toml schedule.csv --samples 3",
    "finite-keys": "m.toml schedule.csv --forecast forecast.csv",
    "pairs": "m.toml schedule.csv --pair-demand pairs.csv --stock stock.csv",
}
"""The arguments of each command, without `--out`."""


def commands(group=None, words=()):
    """Every command of the program, by its words."""
    found = {}
    for name, command in (group or get_command(app)).commands.items():
        own = (*words, name)
        found |= commands(command, own) if hasattr(command, "commands") else {" ".join(own): command}
    return found


def write_inputs(folder):
    from satqkd.reports import Axis, Figure, Page, Section, Series

    figure = Figure("line", "A line", Axis("x"), Axis("y"), [Series("", [0, 1], [0, 1])])
    page = Page("Own", [Section("", [figure])], question="Which?", answer=["This."])
    for name, text in {**INPUTS, "report.html": str(page)}.items():
        Path(folder, name).write_text(text, encoding="utf-8")
