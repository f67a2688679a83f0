"""Small exports written to disk, and what they are read as."""

import openpyxl
import pytest

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.withdrawals import read_withdrawals
from atm_pipeline.settings.inputs import InputSettings


def write(path, content):
    """Text may have " / " between its lines."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.replace(" / ", "\n").encode() + b"\n")
    return path


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def by_day(table):
    dates = table["date"].dt.strftime("%Y-%m-%d")
    return dict(zip(zip(table["atm_id"], dates, strict=True), table["amount"], strict=True))


class Read:
    def __init__(self, folder, content=None, withdrawals="export.csv", **keys):
        if content is not None:
            write(folder / withdrawals, content)
        days, rejected, self.hours, _ = read_withdrawals(
            folder, InputSettings(withdrawals=withdrawals, **keys)
        )
        self.days, self.notices, self.rejected = by_day(days.table), " ".join(days.notices), rejected.table
        self.amounts = list(self.days.values())
        self.dates = [date for _, date in self.days]
        self.atms = sorted({atm for atm, _ in self.days})


def refusal(folder, content=None, **keys):
    with pytest.raises(UserError) as caught:
        Read(folder, content, **keys)
    return str(caught.value)


def daily(days=40, atm="A", amount=100):
    """Clean lines of ATM, date and amount, from 2024-01-01 on."""
    return [f"{atm},2024-{1 + day // 28:02}-{1 + day % 28:02},{amount + day}" for day in range(days)]


def csv(*lines):
    return "\n".join(["atm_id,date,amount", *lines])
