"""The scorecard's tables, from the records and from what was published."""

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.carriers.carrier import Carrier
from atm_pipeline.dispatch.scorecard import tables
from atm_pipeline.dispatch.scorecard.blind_spots import blind_spots
from atm_pipeline.dispatch.scorecard.causes import dry_causes
from atm_pipeline.dispatch.scorecard.days import RecordedDays, Sent
from atm_pipeline.dispatch.scorecard.differences import differences
from atm_pipeline.dispatch.scorecard.figures import amounts, figures, worst_first
from atm_pipeline.features.month import week_start_of
from atm_pipeline.tables import Result

_CHANCES = np.array([0, 0.01, 0.05, 0.2, 0.5, 1])  # the edges of the groups in which risk is compared


def score(days: RecordedDays, sent: Sent, vans: Carrier | None = None) -> dict[str, Result]:
    """Each table by its name. The summary has the notices."""
    forecast, chance = (days.grid.place(sent.projections, name) for name in ("demand", "dry_chance"))
    causes = dry_causes(days, sent.at_risk)
    sums = _Sums(days, amounts(days, causes, forecast, chance, vans))
    dates = pd.Series(sums.by_day.index, sums.by_day.index)
    phase = (dates >= sent.mornings["ordered_on"].min()).map({False: "before", True: "after"})
    week = week_start_of(dates, days.settings.calendar.first_weekday)
    made = {
        tables.SCORECARD_PHASES: sums.over_days(phase.rename("phase")),
        tables.SCORECARD_WEEKS: sums.over_days(week.rename("week_start")),
        tables.SCORECARD_CLUSTERS: sums.of_clusters(),
        tables.SCORECARD_ATMS: sums.of_atms(),
        tables.SCORECARD_DRY_DAYS: _dry_days(days, causes, chance),
        tables.SCORECARD_VISITS: _visits(days),
        tables.SCORECARD_RISK: _risk(days, chance),
        tables.SCORECARD_DIFFERENCES: differences(days),
    }
    summary = tables.SCORECARD_SUMMARY.conform(sums.over_days(pd.Series("all", dates.index)))
    notices = tuple(blind_spots(days, sums.by_day.sum()))
    return {
        tables.SCORECARD_SUMMARY.name: Result(summary, {"_has_balances": days.has_balances}, notices),
        **{table.name: Result(table.conform(rows)) for table, rows in made.items()},
    }


class _Sums:
    """The `amounts` of each day and of each ATM, from which every view is added up."""

    def __init__(self, days: RecordedDays, matrices: dict[str, np.ndarray]) -> None:
        def summed(axis: int, index: pd.Index) -> pd.DataFrame:
            sums = {name: cells.sum(axis) for name, cells in matrices.items()}
            return pd.DataFrame(sums, index, dtype=float)

        self.by_day = summed(0, days.dates[days.scored])
        by_atm = summed(1, days.atms.rename("atm_id"))
        self._by_atm = by_atm[by_atm.any(axis=1)]
        self._cluster = days.locations.set_index("atm_id")["cluster"].reindex(self._by_atm.index)
        self._days = days

    def over_days(self, group: pd.Series) -> pd.DataFrame:
        dates = self.by_day.index.to_series().groupby(group, sort=False)
        table = figures(self.by_day.groupby(group, sort=False).sum(), dates.size(), self._days)
        return table.assign(first_day=dates.min(), last_day=dates.max()).reset_index()

    def of_atms(self) -> pd.DataFrame:
        return self._ranked(self._by_atm.assign(cluster=self._cluster))

    def of_clusters(self) -> pd.DataFrame:
        if self._cluster.isna().all():
            return tables.SCORECARD_CLUSTERS.empty()
        return self._ranked(self._by_atm.assign(atms=1).groupby(self._cluster, dropna=False).sum())

    def _ranked(self, sums: pd.DataFrame) -> pd.DataFrame:
        return worst_first(figures(sums, len(self.by_day), self._days)).reset_index()


def _dry_days(days: RecordedDays, causes: np.ndarray, chance: np.ndarray) -> pd.DataFrame:
    rows = days.rows_of(
        days.dry,
        read=days.read,
        withdrawn=days.grid.paid,
        dry_chance=chance,
        code=causes,
        turned_away=days.turned_away,
    )
    rows["evidence"] = np.where(rows["read"], "observed", "inferred")
    rows["cause"] = np.array(list(tables.DRY_CAUSES))[rows["code"]]
    return rows.sort_values(["date", "turned_away"], ascending=False)


def _visits(days: RecordedDays) -> pd.DataFrame:
    visits, scored = days.visits, days.dates[days.scored]
    visits = visits.assign(
        date=visits["due_on"].fillna(visits["made_on"]),
        short=visits["short"].where(visits["made_on"].notna()),
    )
    wanted = visits["date"].isin(scored) | visits["made_on"].isin(scored)
    return visits[wanted & days.has_cash_records].sort_values(["date", "atm_id"], ascending=[False, True])


def _risk(days: RecordedDays, chance: np.ndarray) -> pd.DataFrame:
    stated = (days.known & ~np.isnan(chance))[:, days.scored]
    chances, dry = chance[:, days.scored][stated], days.dry[:, days.scored][stated]
    group, groups = np.digitize(chances, _CHANCES[1:-1]), len(_CHANCES) - 1
    table = pd.DataFrame(
        {
            "chance_from": _CHANCES[:-1],
            "chance_to": _CHANCES[1:],
            "atm_days": np.bincount(group, minlength=groups),
            "expected_dry_days": np.bincount(group, chances, minlength=groups),
            "dry_days": np.bincount(group, dry, minlength=groups),
        }
    )
    return table[table["atm_days"] > 0]
