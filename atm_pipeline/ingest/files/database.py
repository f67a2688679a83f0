"""The result of a SQL query to a grid. No message holds the database's URL or any of its data."""

import os
import re
import sqlite3
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pyarrow as pa

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.files.limits import check_shape
from atm_pipeline.ingest.files.typed import cell_text, typed_grid

LABEL = "The query"
_BATCH_ROWS = 100_000
_CONNECT_SECONDS = 15
# Faults that are found before any row is read: SQLSTATE's classes for rights, syntax and names, and
# SQLite's words for the same.
_STATES_OF_THE_QUERY = ("0A", "25", "28", "3D", "3F", "42")
_SQLITE_ON_THE_QUERY = re.compile(
    r"no such |near |ambiguous |incomplete input|unrecognized token|misuse of|wrong number|attempt to write"
    r"|not authorized|authorization denied|database is locked|file is not a database|You can only execute"
)


def read_query(query: str, variable: str) -> CellGrid:
    import sqlalchemy

    secret = os.environ.get(variable, "").strip()
    if not secret:
        raise UserError(f"[input] query needs the database's URL in the environment variable {variable}.")
    url: Any = None
    connection = None
    failed = f"[input] query failed on the database in {variable}"
    try:
        url = sqlalchemy.make_url(secret)
        with _engine(url, variable).connect() as connection:
            return _fetch(connection, query)
    except ImportError as error:
        fault = f"The database's driver is not installed ({error.name}). The `sql` extra has PostgreSQL's."
    except sqlalchemy.exc.NoSuchModuleError:
        fault = (
            f'SQLAlchemy has no dialect "{url.drivername}", which {variable} names. Correct its spelling, or '
            "install the package that provides it."
        )
    except sqlalchemy.exc.ResourceClosedError:
        fault = "[input] query returns no table. Write a SELECT."
    except (sqlalchemy.exc.SQLAlchemyError, ValueError, OverflowError) as error:
        cause = getattr(error, "orig", None) or error
        if connection is not None:
            fault = f"{failed}: {_without_secrets(_without_data(cause, query), url)}"
        elif isinstance(error, sqlalchemy.exc.DBAPIError):
            fault = f"{failed}: {_without_secrets(' '.join(str(cause).split()), url)}"
        else:
            fault = (
                f"{variable} should hold a SQLAlchemy URL, as in postgresql://USER:PASSWORD@HOST/DATABASE."
            )
    # Raised out here so that it does not carry the driver's own exception into a log.
    raise UserError(fault)


def _engine(url: Any, variable: str) -> Any:
    import sqlalchemy

    if url.drivername in ("postgres", "postgresql"):  # SQLAlchemy's default driver varies by version
        url = url.set(drivername="postgresql+psycopg2")
    if "@" in (url.host or ""):  # an unescaped @ in the password, whose tail would be shown as the host
        raise ValueError
    if url.drivername.startswith("postgresql+psycopg") and "connect_timeout" not in url.query:
        url = url.update_query_dict({"connect_timeout": str(_CONNECT_SECONDS)})
    is_file = url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:")
    if is_file and "uri" not in url.query and not Path(url.database).is_file():  # SQLite would create it
        raise UserError(f"The SQLite file that {variable} names does not exist. Correct its path.")
    return sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)


def _fetch(connection: Any, query: str) -> CellGrid:
    """Nothing is committed, and PostgreSQL and SQLite are also told to refuse any change."""
    connection = connection.execution_options(no_parameters=True, postgresql_readonly=True)
    if connection.dialect.name == "postgresql":  # also for what follows a COMMIT within the query
        connection.exec_driver_sql("SET default_transaction_read_only = on")
    elif isinstance(driver := connection.connection.driver_connection, sqlite3.Connection):
        driver.text_factory = lambda text: text.decode(errors="replace")
        driver.execute("PRAGMA query_only = ON")
        # These two write in spite of that, as does VACUUM INTO, which attaches.
        barred = (sqlite3.SQLITE_PRAGMA, sqlite3.SQLITE_ATTACH)
        driver.set_authorizer(lambda act, *_: sqlite3.SQLITE_DENY if act in barred else sqlite3.SQLITE_OK)
    result = connection.execution_options(stream_results=True).exec_driver_sql(query.strip().rstrip(";"))
    names = list(result.keys())
    columns: list[list[pa.Array]] = [[] for _ in names]
    rows = 0
    for batch in result.partitions(_BATCH_ROWS):
        rows += len(batch)
        check_shape(LABEL, rows, len(names))
        for chunks, values in zip(columns, zip(*batch, strict=True), strict=True):
            chunks.append(pa.array(map(cell_text, values), pa.string()).dictionary_encode())
    return typed_grid(LABEL, "SQL", names, columns)


def _without_data(error: BaseException, query: str) -> str:
    """Drivers quote the cell that they failed on. So only what they say of the query itself is passed on."""
    state = str(getattr(error, "pgcode", None) or getattr(error, "sqlstate", None) or "")
    said = str(error).strip().partition("\n")[0]
    if isinstance(error, sqlite3.Error):
        harmless = bool(_SQLITE_ON_THE_QUERY.match(said))
    else:
        harmless = state.startswith(_STATES_OF_THE_QUERY) or type(error).__name__ == "ProgrammingError"
    if not harmless:
        return (
            f"{type(error).__name__}{f' (SQLSTATE {state})' * bool(state)}. The database's own words may "
            "hold customers' data, so they are left out: run the query in a SQL client to see them."
        )
    return re.sub(
        r"""(["'])(.*?)\1""", lambda part: part[0] if part[2].lower() in query.lower() else '"…"', said
    )


def _without_secrets(message: str, url: Any) -> str:
    for part in (url.password, url.query.get("password"), url.host, url.username):
        if isinstance(part, str) and part:
            for spelling in (part, quote(part, safe="")):
                message = re.sub(rf"(?<!\w){re.escape(spelling)}(?!\w)", "***", message)
    return message
