"""Where the bank's files are and how to read them."""

import codecs
import datetime as dt
import zoneinfo
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, ValidationError, field_validator, model_validator

from atm_pipeline.settings.section import Section

# The keys that say how withdrawals are read. Each is also a flag of `inspect` and `init`.
READING_KEYS = (
    "atm_id",
    "date",
    "amount",
    "where",
    "layout",
    "date_order",
    "decimal",
    "sign",
    "counted_in",
    "encoding",
    "sheet",
    "timezone",
)

OtherInput = Literal[
    "deposits", "atms", "pois", "overrides", "balances", "past_loads", "visits", "travel_times"
]
OTHER_INPUTS = get_args(OtherInput)


def _time_of_day(given: Any) -> dt.time:
    try:
        return given if isinstance(given, dt.time) else dt.time.fromisoformat(given.zfill(5))
    except (AttributeError, ValueError):
        raise ValueError(f'{given!r} is not a time of day. Write it as "07:30"') from None


TimeOfDay = Annotated[dt.time, BeforeValidator(_time_of_day)]


class InputSettings(Section):
    """The bank's files. Paths are relative to the data folder. What is left out is detected."""

    withdrawals: str | None = Field(default=None, min_length=1)
    """A file, a folder or a glob. Required unless `query` or `deposits` is given."""
    query: str | None = Field(default=None, min_length=1)
    """A SQL query that returns the withdrawals, in place of files."""
    database_url_variable: str = "ATM_PIPELINE_DATABASE_URL"
    """The name of the environment variable that holds the database's SQLAlchemy URL."""
    deposits: str | None = Field(default=None, min_length=1)
    """Cash paid in, in any form that the withdrawals take. It may be the same export."""
    atms: str | None = None
    """The ATM register."""
    pois: str | None = None
    """Points of interest: a table of latitude, longitude and category, or an `.osm.pbf` extract."""
    overrides: str | None = None
    """The planner's own loads: ATM, week, amount and reason."""
    balances: str | None = None
    """All the cash in each ATM: ATM, date and balance, and perhaps a time and `deposit_bin`."""
    balances_at: TimeOfDay | None = None
    """When balances without a time are read, such as `"06:00"`. By default at the day's end."""
    past_loads: str | None = None
    """What the bank really loaded: ATM, week and load."""
    visits: str | None = None
    """Visits made or booked: ATM, date and the load or what was added, and perhaps a time and a status."""
    travel_times: str | None = None
    """Driving times: from, to and minutes, or a square table. The depot's id is `depot`."""
    timezone: str | None = None
    """The bank's time zone, such as `"Europe/Istanbul"`, for timestamps that are stored in UTC."""
    atm_id: str | None = None
    """The withdrawals' ATM column, by header or as `"#1"` for the first."""
    date: str | None = None
    """The withdrawals' date column, or three of them as `"year,month,day"`."""
    amount: str | None = None
    """The withdrawals' amount column, or several to add up as `"own cards + other cards"`."""
    where: str | None = Field(default=None, pattern=r"^[^=]+=.*$")
    """Read only some rows, as `"type=withdrawal"`. Join values with `|` and conditions with `;`.
    `*` stands for any text, and no value for a blank."""
    layout: Literal["daily", "transactions", "wide"] | None = None
    """One row per ATM-day, rows to add up, or one column per ATM (or per day)."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in a date such as 01/02/03."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark: 1.234 is about one with `"point"`, and over a thousand with `"comma"`."""
    sign: Literal["positive", "negative"] | None = None
    """The sign with which the export writes a withdrawal."""
    counted_in: Literal["notes", "value"] | None = None
    """Whether figures by denomination count banknotes, or give their value."""
    encoding: str | None = None
    """The code page of text files that are not Unicode, such as `"cp1254"`."""
    sheet: str | None = None
    """The workbook's sheet, by name, or `"*"` for all that hold withdrawals."""
    max_rejected_share: float = Field(default=0.05, ge=0, le=1)
    """The run stops when more than this share of a file's rows cannot be used."""
    reading: dict[OtherInput, dict[str, str]] = Field(default_factory=dict)
    """The keys above are the withdrawals'. Each other file has its own in a section such as
    `[input.reading.balances]`, where a column's name is a key too: `balance = "EOD"`."""

    @property
    def has_withdrawals(self) -> bool:
        return bool(self.withdrawals or self.query)

    def for_file(self, key: str) -> Self:
        """The keys of one input. The time zone and the code page hold for all by default."""
        if key == "withdrawals":
            return self
        names = {"timezone", "encoding", "balances_at", "max_rejected_share"}
        if key == "deposits" and self.withdrawals in (None, self.deposits):  # the keys are about this export
            names |= set(READING_KEYS) - ({"amount", "where", "sign", "sheet"} if self.withdrawals else set())
        shared = self.model_dump(include=names)
        own = {name: value for name, value in self.keys_of(key).items() if name in READING_KEYS}
        return self.model_validate({"withdrawals": key} | shared | own)

    def keys_of(self, key: str) -> dict[str, str]:
        return next((keys for file, keys in self.reading.items() if file == key), {})

    @field_validator("decimal", mode="before")
    @classmethod
    def _mark_may_be_given_itself(cls, given: Any) -> Any:
        return {".": "point", ",": "comma"}.get(given, given) if isinstance(given, str) else given

    @field_validator("database_url_variable")
    @classmethod
    def _is_a_name(cls, name: str) -> str:
        if not name.isidentifier():  # not repeated in the message, as it may be the URL itself
            raise ValueError("give the name of an environment variable, and put the URL in that variable")
        return name

    @field_validator("encoding")
    @classmethod
    def _encoding_is_known(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f'unknown encoding "{name}". Use a name such as "cp1254"') from None
        return name and codecs.lookup(name).name

    @field_validator("timezone")
    @classmethod
    def _zone_is_known(cls, name: str | None) -> str | None:
        if name is None:
            return None
        zones = {zone.lower(): zone for zone in zoneinfo.available_timezones()}
        if name.lower() not in zones:
            raise ValueError(f'unknown time zone "{name}". Use a name such as "Europe/Istanbul" or "UTC"')
        return zones[name.lower()]

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if not (self.has_withdrawals or self.deposits):
            raise ValueError('withdrawals is required. Add a line such as withdrawals = "withdrawals.csv"')
        if self.withdrawals and self.query:
            raise ValueError("give either withdrawals or query, not both")
        return self

    @model_validator(mode="after")
    def _files_keys_are_valid(self) -> Self:
        for key in self.reading:
            try:
                self.for_file(key)
            except ValidationError as error:
                fault = error.errors()[0]
                cause = fault["msg"].removeprefix("Value error, ")
                raise ValueError(f"reading.{key}.{fault['loc'][0]}: {cause}") from None
        return self


class LocationSettings(Section):
    """How location features are derived from coordinates."""

    nearby_metres: float = Field(default=150, gt=0, le=5000)
    """How far "close by" reaches, which stands for the paper's "in the street"."""
    cluster_km: float = Field(default=20, ge=2, le=2000)
    """The side of the map squares that serve as clusters where the register gives none."""
