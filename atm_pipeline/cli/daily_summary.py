"""What the command line prints of a morning and of a replay."""

import pandas as pd

from atm_pipeline.cli.summary import aligned, notes
from atm_pipeline.dispatch.tables import DAILY_ORDERS, MACHINES_AT_RISK, POLICIES
from atm_pipeline.ingest.wording import counted
from atm_pipeline.report.daily.contents import ReplayContents
from atm_pipeline.report.rendering import day as day_name
from atm_pipeline.report.rendering import number, percent
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.output import place_of
from atm_pipeline.storage.published import Published

_NAMED = 10  # at_risk.csv has the rest


def orders_summary(folder: DataFolder, morning: pd.Period) -> str:
    published = Published.of(folder, morning)
    assert published
    orders, at_risk = (published.read(table).table for table in (DAILY_ORDERS, MACHINES_AT_RISK))
    title = f"Orders of {morning}" + " (simulated data)" * published.settings.simulated
    lines = [f"{title}: {counted(len(orders), 'visit')}"]
    for date, visits in orders.groupby("date"):
        vans = f", {counted(visits['van'].nunique(), 'van')}" if visits["van"].notna().any() else ""
        cash = number(visits["to_bring"].sum())
        back = f", {number(visits['to_collect'].sum())} to collect" if visits["to_collect"].any() else ""
        lines.append(
            f"  {day_name(date, weekday=True)}: {counted(len(visits), 'visit')}, {cash} to bring{back}{vans}"
        )
    urgent = at_risk["atm_id"][at_risk["emergency"]]
    fills = at_risk["runs"] == "full"
    for failure, atms in (("run dry", urgent[~fills]), ("fill up", urgent[fills])):
        if len(atms):
            more = f" and {len(atms) - _NAMED:,} more" if len(atms) > _NAMED else ""
            lines.append(f"Likely to {failure} without an emergency call: {', '.join(atms[:_NAMED])}{more}.")
    if others := len(at_risk) - len(urgent):
        lines.append(f"{'Also at' if len(urgent) else 'At'} risk: {counted(others, 'ATM')}, in at_risk.csv.")
    files = "orders.html, orders.xlsx, orders.csv" + ", sheets.html" * (
        "sheets.html" in published.manifest["files"]
    )
    return "\n".join(
        [*lines, *notes(published.manifest["notices"]), f"Results: {place_of(folder, morning)} ({files})"]
    )


def replay_summary(contents: ReplayContents) -> str:
    rows = contents.table("replay_summary").set_index("policy").rename(index=POLICIES)
    columns = {
        "Per ATM-week": rows["cost_per_atm_week"].apply(number, decimals=1),
        "Visits cost": rows["visit_cost"].map(number),
        "Vans cost": rows["route_cost"].map(number),
        "Interest": rows["interest"].map(number),
        "Shortage": rows["shortage_cost"].map(number),
        "Visits": rows["visits"].map(number),
        "Van-days": rows["van_days"].map(number),
        "Availability": rows["availability"].apply(percent, decimals=2),
        "Cash held": rows["cash_held"].map(number),
    }
    if not contents.settings.routes:
        del columns["Vans cost"], columns["Van-days"]
    title = f"Replay of {contents.first:%Y-%m-%d} to {contents.last:%Y-%m-%d}"
    cells = [["Policy", *columns], *pd.DataFrame(columns).reset_index().to_numpy().tolist()]
    return "\n".join(
        [title + " (simulated data)" * contents.settings.simulated, *aligned(cells), *notes(contents.notices)]
    )
