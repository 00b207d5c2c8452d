"""The files and the report of a ledger."""

from collections.abc import Mapping
from functools import partial
from os import PathLike

from ...common.output import csv_text, rows_text
from ...common.times import format_time
from ...formulation.files.folder import Output
from ...reports import Axis, Figure, Page, Section, Series, Table, colours_of, percent, show
from ...reports.answer import at_least
from ...reports.colours import BLUE, GREY
from ...reports.network import history_figure, store_colours
from ...reports.page import counted
from .ledger import AS_OF, Ledger

_STOCK = {
    "store": "Store",
    "stock": "Stock",
    "days_of_cover": "Days of cover",
    "oldest_days": "Oldest key (days)",
}
_STOCK |= {name: name.capitalize() for name in ("delivered", "drawn", "missed", "expired", "spilled")}
_STOCK["dry_days"] = "Days dry"
_CONTACTS = {"station": "Station", "contacts": "Contacts", "failed": "Failed", "delivered_keys": "Delivered"}
_PLANNED = {"planned_keys": "Planned", "delivered_on_planned_nights": "Delivered on those nights"}


def write(ledger: Ledger, folder: str | PathLike[str], report: bool) -> None:
    lots = (tuple(row.values()) for row in ledger.rows("lots"))
    files = {
        "stock.csv": rows_text(ledger.rows()),
        "lots.csv": csv_text(("store", "made", "keys", "age_days", AS_OF), lots),
        "contacts.csv": rows_text(ledger.rows("contacts")),
    }
    Output(folder, "ledger", ledger.inputs, report).write(files, partial(page, ledger))


def page(ledger: Ledger) -> Page:
    frame, histories = ledger.instance, ledger.histories
    return Page(
        f"Ledger of {frame.name}",
        [
            Section("Stores", [stock_table(ledger), history_figure(frame, histories)]),
            Section("Contacts", [contacts_table(ledger), *_bias_figure(ledger)]),
        ],
        question="How many keys does each store hold, and for how long will they last?",
        answer=lead(ledger),
        subtitle=f"{format_time(frame.start_s)} to {format_time(ledger.at_s)}",
        headlines={
            "Contacts": len(ledger.schedule),
            **{
                f"Keys {name}": sum(getattr(own, name) for own in histories)
                for name in ("delivered", "drawn", "missed")
            },
        },
        notes=ledger.notes,
        stations=colours_of(frame.station_names) | store_colours(frame),
    )


def lead(ledger: Ledger) -> list[str]:
    rows, contacts = ledger.rows(), ledger.rows("contacts")
    found = f"The stores hold {show(sum(row['stock'] for row in rows))} keys as of {format_time(ledger.at_s)}"
    if covered := [row for row in rows if row["days_of_cover"] is not None]:
        least = min(covered, key=lambda row: row["days_of_cover"])
        found += f"; {least['store']} has the least cover, {at_least(least['days_of_cover'], 3)} days"
    sentences = [f"{found}."]
    if dry := [row for row in rows if row["missed"]]:
        missed = show(sum(row["missed"] for row in dry))
        sentences.append(f"{counted(len(dry), 'store')} ran dry, and missed {missed} keys in all.")
    if planned := sum(row.get("planned_keys", 0) for row in contacts):
        share = sum(row["delivered_on_planned_nights"] for row in contacts) / planned
        sentences.append(f"The planned nights delivered {share:.0%} of the keys that their plans expected.")
    return sentences


def stock_table(ledger: Ledger) -> Table:
    caption = "Stock includes the reserve. Cover does not, nor keys that would expire before they are drawn."
    return _table(_STOCK, ledger.rows(), caption)


def contacts_table(ledger: Ledger) -> Table:
    if ledger.planned is None:
        return _table(_CONTACTS, ledger.rows("contacts"), "A contact that gave no key has failed.")
    rows = [row | {"share": percent(row["share_of_planned"])} for row in ledger.rows("contacts")]
    caption = (
        "A share that stays far from 100% over many nights shows a bias in the link model or the forecast."
    )
    return _table(_CONTACTS | _PLANNED | {"share": "Of planned"}, rows, caption)


def _table(titles: Mapping[str, str], rows: list[dict[str, object]], caption: str) -> Table:
    return Table([*titles.values()], [[row[key] for key in titles] for row in rows], caption)


def _bias_figure(ledger: Ledger) -> list[Figure]:
    if not ledger.planned:
        return []
    rows, names = ledger.rows("contacts"), ledger.instance.station_names
    pairs = zip(_PLANNED.items(), (GREY, BLUE), strict=True)
    bars = [
        Series(title, [row[key] for row in rows], names, "bars", colour) for (key, title), colour in pairs
    ]
    return [Figure("planned", "Delivered beside planned", Axis("Keys"), Axis("Station"), bars)]
