"""The bank's ATM register."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.columns import Columns
from atm_pipeline.ingest.declaration import COORDINATES, Declaration, spelt
from atm_pipeline.ingest.files.cells import matching
from atm_pipeline.ingest.privacy import are_long_numbers, is_personal
from atm_pipeline.ingest.reader import InputTable, read_input
from atm_pipeline.ingest.register_details import DETAILS, NO_DATE, read_details
from atm_pipeline.ingest.tables import COVARIATES, REGISTER
from atm_pipeline.ingest.values.coordinates import parse_coordinates
from atm_pipeline.ingest.values.ids import is_rounded
from atm_pipeline.ingest.values.numbers import MISSING, looks_numeric, parse_numbers
from atm_pipeline.ingest.wording import counted, quoted
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline.tables import Result

_NO_CASH = "cassette cassettes banknotes bills notes deposit* bin cashin"
ATMS = Declaration(
    "atms",
    "the register",
    # In a register a bare "id" is the ATM's, and surer than its name.
    keys={"atm_id": lambda name: 2.5 if known.squeezed(name) == "id" else known.id_rank(name)},
    figures={
        "insurance_limit": spelt("insurance_limit", "insurance insured sigorta", _NO_CASH),
        "capacity": spelt("capacity cashcapacity maxcash maxload", "capacity kapasite", _NO_CASH),
    }
    | {column.name: spelt(column.name) for column in COVARIATES},
    labels={
        "cluster": spelt(
            """cluster clusterid clusterno clustername atmcluster locationcluster küme region bölge zone
            district"""
        ),
        "opening_date": spelt(
            """opening_date atmopeningdate opendate opened openedon dateopened opening installdate
            installationdate installed golive golivedate launchdate startdate açılıştarihi"""
        ),
        "closing_date": spelt(
            """closing_date closedate closeddate closuredate closedon dateclosed removaldate enddate
            kapanıştarihi"""
        ),
    }
    | COORDINATES
    | DETAILS,
)
_NO_QUANTITY = known.IDENTIFIER | known.terms(
    """zip postcode postal phone tel serial group type model index unnamed date x y cluster region zone
    district"""
)


def read_register(folder: Path, settings: InputSettings) -> Result:
    """REGISTER, sorted by ATM. It is empty if none is configured."""
    return read_input(folder, settings, ATMS, _register) or Result(REGISTER.empty())


def _register(source: InputTable) -> pd.DataFrame:
    table = Columns(source)
    given = table.found
    atms = {"atm_id": table.texts("atm_id")}
    table.refuse(pd.isna(atms["atm_id"]), "the ATM's id is missing. Add it, or remove the row.")
    rounded = np.array([is_rounded(atm) for atm in atms["atm_id"]])
    table.refuse(rounded, "was rounded by a spreadsheet. Export the ids as text.", "atm_id")

    if "cluster" in given:
        atms["cluster"] = table.groups("cluster")
        if "cluster" not in known.squeezed(title := table.grid.title(given["cluster"])):
            table.grid.notices.append(f"The column {quoted(title)} serves as the cluster.")
    if ("latitude" in given) != ("longitude" in given):
        raise UserError(
            f'{table.grid.label} has only one of the columns "latitude" and "longitude". Add the other.'
        )
    if "latitude" in given:
        atms["latitude"], atms["longitude"] = parse_coordinates(
            table.grid, given["latitude"], given["longitude"]
        )
    mark = _mark_of_coordinates(table)
    for limit in {"capacity", "insurance_limit"} & set(given):
        atms[limit] = table.numbers(limit, mark)
        table.refuse(atms[limit] == 0, "would allow no cash. Leave it blank if it is not known.", limit)
    atms |= {name: table.dates(name, NO_DATE) for name in ("opening_date", "closing_date") if name in given}
    if "opening_date" in given and "closing_date" in given:
        table.refuse(
            atms["closing_date"] < atms["opening_date"], "is before the opening date.", "closing_date"
        )
    atms |= {column.name: table.numbers(column.name, mark) for column in COVARIATES if column.name in given}

    details = read_details(table, mark)
    further = {
        name: values for name, values in _further_columns(table, mark).items() if name not in REGISTER.names
    }
    frame = _once_each(table, pd.DataFrame(further | atms), pd.DataFrame(details))
    return REGISTER.conform(frame.sort_values("atm_id"))


def _mark_of_coordinates(table: Columns) -> str | None:
    """Coordinates always have decimals, so they show how to read a capacity of 250.000 beside them."""
    if "latitude" not in table.found:
        return None
    cells = table.grid.cells(table.found["latitude"])
    written = (cells.counts > 0) & ~cells.exact
    if (matching(cells.values, r"\d,\d") & written).any():
        return "comma"
    limits = [
        table.grid.cells(table.found[name]) for name in {"capacity", "insurance_limit"} & set(table.found)
    ]
    # A geocoder writes points even where the bank writes 250.000 for a quarter of a million.
    dotted = any(matching(limit.values, r"\.\d{3}$").any() for limit in limits)
    return "point" if (matching(cells.values, r"\d\.\d") & written).any() and not dotted else None


def _further_columns(table: Columns, mark: str | None) -> dict[str, np.ndarray]:
    """Other columns of numbers, which the forecast may use. Codes and phone numbers are no quantities."""
    grid, further = table.grid, {}
    for column, name in enumerate(grid.names):
        is_code = known.mentions(name, _NO_QUANTITY) and not known.mentions(name, frozenset({"of"}))
        if not name or column in table.found.values() or is_code or known.id_rank(name) is not None:
            continue
        cells = grid.cells(column)
        # A count of cards or customers is a quantity. A number of six figures under that name is someone's.
        some = cells.values.take(cells.codes[:100]).to_pylist()
        some = [text for text in some if text]
        if are_long_numbers(some) or (
            is_personal(name, ()) and all(re.fullmatch(r"\+?\d{6,}", text) for text in some)
        ):
            continue
        filled = cells.counts[~matching(cells.values, MISSING)].sum()
        if filled and cells.counts[looks_numeric(cells)].sum() >= 0.9 * filled:
            numbers = parse_numbers(cells, grid, quoted(name), hint=mark or "point")
            if faulty := np.count_nonzero(numbers.faulty):
                grid.notices.append(
                    f"In {quoted(name)}, {counted(faulty, 'cell')} held no number: taken as blank."
                )
            further["_".join(known.words(name)) or name] = numbers.values
    return further


def _once_each(table: Columns, atms: pd.DataFrame, details: pd.DataFrame) -> pd.DataFrame:
    repeats = table.repeats(atms)
    conflicts = atms.duplicated("atm_id").to_numpy() & ~repeats
    table.refuse(conflicts, "is also on an earlier line, with other values. Keep one row.", "atm_id")
    atms = atms.join(details)
    if (differing := repeats & ~atms.duplicated().to_numpy()).any():
        line = table.grid.lines[np.argmax(differing)]
        table.grid.notices.append(f"Line {line} repeats an ATM with other details. Its first row counts.")
    return atms[~repeats]
