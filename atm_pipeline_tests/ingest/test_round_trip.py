"""Random tables, written in random dialects, read back as they were."""

import csv
import gzip
import io
import random

import pandas as pd
import pytest

from atm_pipeline_tests.ingest.exports import Read, workbook

IDS = ["0012", "13E4", "NA", "8526", "45001", "Şişli 2", "Main St, 5", 'The "Mall"', "a;b", "ATM-7", "=1+1"]
DATES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%m-%d-%y",
    "%d %b %Y",
    "%B %d, %Y",
    "%Y%m%d",
    "serial",
]
HEADERS = [
    ("atm_id", "date", "amount"),
    ("TERMINAL NO", "Txn Date", "Cash Out"),
    ("ATM", "Tarih", "Tutar (TL)"),
]


def random_days(rng):
    dates = pd.date_range(pd.Timestamp("1996-01-01") + pd.Timedelta(days=rng.randrange(11000)), periods=35)
    days = {
        (atm, date): rng.choice([0, 100 * rng.randrange(9000), rng.randrange(10**8) / 100])
        for atm in rng.sample(IDS, rng.randint(2, 5))
        for date in dates
    }
    return {key: None if rng.random() < 0.1 else amount for key, amount in days.items()}


def spellings(rng):
    form, (group, point) = rng.choice(DATES), rng.choice([("", "."), ("", ","), ",.", ".,", "\xa0,", "'."])
    dress = rng.choice(["{}", "{}", "€{}", "{} TL", "-{}", "({})", " {} "])

    def date(day, time=""):
        if form == "serial":
            return str((day - pd.Timestamp("1899-12-30")).days)
        return day.strftime(form) + time

    def number(amount):
        marks = {ord(","): group, ord("."): point}
        return "" if amount is None else dress.format(f"{amount:,.2f}".translate(marks))

    return date, number


def random_rows(rng, days):
    (date, number), header = spellings(rng), rng.choice(HEADERS)
    atms, dates = (list(dict.fromkeys(part)) for part in zip(*days, strict=True))
    layout = rng.choice(["daily", "transactions", "atms across", "days across"])
    if layout == "atms across":
        return [[header[1], *atms], *([date(d), *(number(days[a, d]) for a in atms)] for d in dates)]
    if layout == "days across":
        return [[header[0], *map(date, dates)], *([a, *(number(days[a, d]) for d in dates)] for a in atms)]
    rows = []
    for (atm, day), amount in days.items():
        parts = [amount // 3, 0, amount - amount // 3] if layout == "transactions" and amount else [amount]
        rows += [[atm, date(day, f" {9 + n}:30:00"), number(part), "x"] for n, part in enumerate(parts)]
    rng.shuffle(rows)
    rows += [["Total", "", number(sum(filter(None, days.values()))), ""]] * rng.randint(0, 1)
    order = rng.sample(range(4), 4)
    return [[row[column] for column in order] for row in [[*header, "Remark"], *rows]]


@pytest.mark.parametrize("seed", range(100))
def test_round_trip(tmp_path, seed):
    rng = random.Random(seed)
    days = random_days(rng)
    rows = random_rows(rng, days)
    rows.insert(rng.randint(2, len(rows)), [])
    rows = (
        rng.choice([[], [["Cash report, all ATMs"], []], [["Date:", "01/02/2024"], ["User:", "desk"]]]) + rows
    )
    if rng.random() < 0.15 and "=1+1" not in {atm for atm, _ in days}:
        workbook(tmp_path / "export.csv", Data=rows)
    else:
        text = io.StringIO()
        quoting, ending = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n", "\r"])
        csv.writer(text, delimiter=rng.choice(",;\t|"), quoting=quoting, lineterminator=ending).writerows(
            rows
        )
        data = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1254"]))
        (tmp_path / "export.csv").write_bytes(rng.choice([bytes, gzip.compress])(data))

    recorded = {(atm, f"{day:%Y-%m-%d}"): amount for (atm, day), amount in days.items() if amount is not None}
    read = Read(tmp_path)
    assert list(read.days) == sorted(recorded)
    assert read.days == pytest.approx(recorded, abs=1e-6)
