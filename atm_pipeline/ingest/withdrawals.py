"""All of a bank's withdrawals or deposits, from files or a query, to one row for each ATM-day."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.dated_inputs import DEPOSITS, WITHDRAWALS
from atm_pipeline.ingest.declaration import Declaration
from atm_pipeline.ingest.exports.cache import ExportCache
from atm_pipeline.ingest.exports.daily import DailyAmounts
from atm_pipeline.ingest.exports.export import Export, read_export
from atm_pipeline.ingest.exports.folder import read_files
from atm_pipeline.ingest.exports.overlap import merge_exports
from atm_pipeline.ingest.exports.spacing import check_spacing
from atm_pipeline.ingest.files.database import read_query
from atm_pipeline.ingest.files.typed import frame_grid
from atm_pipeline.ingest.reader import InputTable, with_choices
from atm_pipeline.ingest.rows.entries import DAY_BITS
from atm_pipeline.ingest.rows.screening import NO_RECORD, NOTE, TOTAL
from atm_pipeline.ingest.tables import NOTE_WITHDRAWALS, RAW_DEPOSITS, RAW_WITHDRAWALS, REJECTED_ROWS
from atm_pipeline.ingest.values.date_forms import DAY_SECONDS
from atm_pipeline.ingest.values.dates import as_datetimes, day_text
from atm_pipeline.ingest.wording import counted, listed, quoted, readdressed
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline.tables import DATE, TEXT, Fact, Result, coded, plain

_BAD_ROWS_THAT_SPOIL_A_FILE = 10
_SHOWN_FAULTS = 5


@dataclass(frozen=True)
class Reading:
    exports: list[Export]  # without their days
    days: pd.DataFrame  # RAW_WITHDRAWALS
    aside: pd.DataFrame  # REJECTED_ROWS
    notices: tuple[str, ...]
    refusal: str | None  # why no plan may rest on it
    not_daily: str | None  # another such reason, but the figures are read rightly and can be shown

    @property
    def offers(self) -> list[str]:
        """What `inspect` and `init` point out, and a run does not."""
        found = next(filter(None, (export.detected.get("deposits") for export in self.exports)), None)
        return [
            f"There are deposits too, in {found}. To plan with them, give this export as [input] deposits."
        ] * bool(found)

    def raise_refusal(self) -> None:
        if reason := self.refusal or self.not_daily:
            raise UserError(reason)


def read_withdrawals(
    folder: Path, settings: InputSettings, cache: Path | None = None, code: str = ""
) -> tuple[Result, ...]:
    """RAW_WITHDRAWALS, REJECTED_ROWS, HOURLY_WITHDRAWALS and NOTE_WITHDRAWALS.

    With a `cache` folder, a file among several is parsed only if it, the reading keys or `code` has changed.
    """
    declaration = WITHDRAWALS if settings.has_withdrawals else DEPOSITS
    days, rejected, hours, notes = _results(read_all(folder, settings, declaration, cache, code))
    if declaration is DEPOSITS:  # read_deposits gives their notices
        days = Result(days.table.assign(amount=0.0), days.facts | {"total": 0.0})
        notes = Result(NOTE_WITHDRAWALS.empty())
    return days, rejected, hours, notes


def read_deposits(folder: Path, settings: InputSettings, cache: Path | None = None, code: str = "") -> Result:
    """RAW_DEPOSITS. An export of all machines has zeros for those that take none, which are left out."""
    if not settings.deposits:
        return Result(RAW_DEPOSITS.empty())
    days = _results(read_all(folder, settings, DEPOSITS, cache, code))[0]
    table = days.table
    takes_any = table.groupby("atm_id", observed=True)["amount"].transform("max") > 0
    table = table[takes_any].reset_index(drop=True)
    table["atm_id"] = table["atm_id"].cat.remove_unused_categories()
    return Result(table, days.facts | {"atms": table["atm_id"].nunique()}, days.notices)


def read_frame(frame: pd.DataFrame, settings: InputSettings) -> tuple[Result, ...]:
    """The same from a DataFrame, whose rows are numbered from 1."""
    export = read_export(InputTable(frame_grid(frame, "The DataFrame"), WITHDRAWALS, settings, {}))
    return _results(_merged([export], [], settings))


def _results(reading: Reading) -> tuple[Result, ...]:
    reading.raise_refusal()
    days = reading.days
    seconds = days["date"].to_numpy().view(np.int64)  # as dates they are compared far more slowly
    facts: dict[str, Fact] = {
        "files": len(reading.exports),
        "atms": len(days["atm_id"].cat.categories),
        "first_day": day_text(seconds.min() // DAY_SECONDS),
        "last_day": day_text(seconds.max() // DAY_SECONDS),
        "total": float(days["amount"].to_numpy().sum()),
    }
    unusable = sum(export.unusable for export in reading.exports)
    share = unusable / sum(export.entries for export in reading.exports)
    rejected: dict[str, Fact] = {"unusable": unusable, "unusable_share": share}
    hours, notes = _by_hour(reading.exports), _by_note(reading.exports)
    return Result(days, facts, reading.notices), Result(reading.aside, rejected), Result(hours), Result(notes)


def _by_hour(exports: list[Export]) -> pd.DataFrame:
    amounts = pd.concat(export.hours for export in exports).groupby("hour")["amount"].sum()
    day, hour = np.divmod(amounts.index.to_numpy(int), 24)
    return pd.DataFrame({"date": as_datetimes(day), "hour": hour, "amount": amounts.to_numpy(float)})


def _by_note(exports: list[Export]) -> pd.DataFrame:
    """NOTE_WITHDRAWALS. Where exports overlap, each denomination follows the same rules as the totals."""
    tables = []
    for note in sorted({note for export in exports for note in export.notes}):
        own = [replace(export, days=export.notes[note]) for export in exports if note in export.notes]
        tables.append(plain(_table(merge_exports(own)[0])).assign(note=int(note)))
    table = NOTE_WITHDRAWALS.conform(pd.concat(tables)) if tables else NOTE_WITHDRAWALS.empty()
    return table.sort_values(["atm_id", "date", "note"], ignore_index=True)


def read_all(
    folder: Path, settings: InputSettings, flow: Declaration, cache: Path | None = None, code: str = ""
) -> Reading:
    """Reads on past any number of unusable rows, so that they can be shown."""
    if settings.query and flow is WITHDRAWALS:
        grid = read_query(settings.query, settings.database_url_variable)
        return _merged([read_export(InputTable(grid, flow, settings, {}))], [], settings)
    # The keys under [input] itself are the deposits' only where there are no withdrawals.
    section = flow.key if flow is DEPOSITS and settings.has_withdrawals else ""
    kept = ExportCache(cache if flow is WITHDRAWALS else cache / flow.key, code) if cache else None
    try:
        flow = with_choices(flow, settings.keys_of(flow.key))
        reading = _merged(*read_files(folder, settings, flow, kept), settings)
    except UserError as error:
        raise type(error)(readdressed(str(error), section)) from None
    return replace(reading, notices=tuple(readdressed(notice, section) for notice in reading.notices))


def _merged(exports: list[Export], notices: list[str], settings: InputSettings) -> Reading:
    days, overlaps = merge_exports(exports)
    aside = REJECTED_ROWS.conform(pd.concat(export.aside for export in exports))
    source = exports[0].label + f" with {len(exports) - 1:,} more" * (len(exports) > 1)
    not_daily, doubts = (None, []) if all(export.timed for export in exports) else check_spacing(days, source)
    table = _table(days)
    notices += _notices_of(exports) + overlaps + _alike_ids(table["atm_id"].cat.categories) + doubts
    if unusable := sum(export.unusable for export in exports):
        export = next(export for export in exports if export.unusable)
        first = export.aside.query("fault").iloc[0]
        notices.append(
            f"Set aside {counted(unusable, 'row')} that could not be used. "
            f"The first is {first['file']}, {export.unit} {first['line']}: {first['reason']}."
        )
    if others := aside["reason"].isin([TOTAL, NOTE, NO_RECORD]).sum():
        notices.append(f"Skipped {counted(others, 'row')} of totals, notes or blanks.")
    return Reading(exports, table, aside, tuple(notices), _refusal(exports, settings), not_daily)


def _notices_of(exports: list[Export]) -> list[str]:
    labels = defaultdict(list)
    for export in exports:
        for notice in export.notices:
            labels[notice].append(export.label)
    return [
        f"{files[0]}{f' and {len(files) - 1:,} more' if files[1:] else ''}: {notice}"
        for notice, files in labels.items()
    ]


def _alike_ids(atms: pd.Index) -> list[str]:
    stems = pd.Series(atms.str.casefold().str.lstrip("0"), atms)
    alike = stems[stems.duplicated(keep=False)].sort_values(kind="stable").index
    notice = f"Ids that differ only in case or leading zeros are read as different ATMs: {listed(alike)}."
    return [notice] if len(alike) else []


def _refusal(exports: list[Export], settings: InputSettings) -> str | None:
    limit = settings.max_rejected_share
    over = [export for export in exports if export.unusable > limit * export.entries or not export.span]
    spoilt = [export for export in over if export.unusable >= _BAD_ROWS_THAT_SPOIL_A_FILE or not export.span]
    if not spoilt and sum(e.unusable for e in exports) <= limit * sum(e.entries for e in exports):
        return None
    worst = (spoilt or over)[0]
    faults = worst.aside.loc[worst.aside["fault"].astype(bool)].head(_SHOWN_FAULTS)
    examples = "".join(
        f"  {worst.unit} {row.line}: {row.reason}{': ' + quoted(row.text) if row.text else ''}\n"
        for row in faults.itertuples()
    )
    source = "an export of it" if worst.unit == "row" else "the file"
    return (
        f"{worst.label}: {worst.unusable:,} of {counted(worst.entries, 'row')} cannot be used, and the "
        f"limit is {100 * limit:g}%.\n{examples}Run `atm-pipeline inspect --rejected` on {source} to see "
        "them all. Mend them, or raise [input] max_rejected_share in atm.toml."
    )


def _table(days: DailyAmounts) -> pd.DataFrame:
    """RAW_WITHDRAWALS. It is the largest thing in memory, so the keys become its dates where they lie."""
    sizes = np.diff(np.searchsorted(days.keys, np.arange(len(days.atms) + 1) << DAY_BITS))  # days of each ATM
    ids = coded(pd.array(days.atms, TEXT)[sizes > 0]).repeat(sizes[sizes > 0])
    seconds = days.keys
    seconds &= (1 << DAY_BITS) - 1
    seconds *= DAY_SECONDS
    columns = ids, seconds.view(DATE), days.amounts
    return pd.DataFrame(dict(zip(RAW_WITHDRAWALS.names, columns, strict=True)), copy=False)
