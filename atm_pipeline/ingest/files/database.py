"""The result of a SQL query to a grid. The database's URL appears in no message."""

import os
import re
from typing import Any
from urllib.parse import quote

import pyarrow as pa

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files.grid import Grid
from atm_pipeline.ingest.files.limits import check_shape
from atm_pipeline.ingest.files.typed import cell_text, typed_grid

LABEL = "The query"
_BATCH_ROWS = 100_000
_CONNECT_SECONDS = 15


def read_query(query: str, variable: str) -> Grid:
    import sqlalchemy

    secret = os.environ.get(variable, "").strip()
    if not secret:
        raise UserError(f"[input] query needs the database's URL in the environment variable {variable}.")
    url = None
    try:
        url = sqlalchemy.make_url(secret)
        return _fetch(_engine(url), query)
    except ImportError as error:
        fault = f"The database's driver is not installed ({error.name}). The `sql` extra has PostgreSQL's."
    except sqlalchemy.exc.DBAPIError as error:
        said = _without_secrets(" ".join(str(error.orig).split()), url)
        fault = f"[input] query failed on the database in {variable}: {said}"
    except sqlalchemy.exc.ResourceClosedError:
        fault = "[input] query returns no table. Write a SELECT."
    except (sqlalchemy.exc.SQLAlchemyError, ValueError):
        fault = f"{variable} should hold a SQLAlchemy URL, as in postgresql://USER:PASSWORD@HOST/DATABASE."
    # Raised out here so that it does not carry the driver's own exception into a log.
    raise UserError(fault)


def _engine(url: Any) -> Any:
    import sqlalchemy

    if url.drivername in ("postgres", "postgresql"):  # SQLAlchemy's default driver varies by version
        url = url.set(drivername="postgresql+psycopg2")
    if "@" in (url.host or ""):  # an unescaped @ in the password, whose tail would be shown as the host
        raise ValueError
    if url.drivername.startswith("postgresql+psycopg") and "connect_timeout" not in url.query:
        url = url.update_query_dict({"connect_timeout": str(_CONNECT_SECONDS)})
    return sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)


def _fetch(engine: Any, query: str) -> Grid:
    """Nothing is committed, and PostgreSQL is also told that the transaction is read-only."""
    options = {"no_parameters": True, "stream_results": True, "postgresql_readonly": True}
    with engine.connect() as connection:
        result = connection.execution_options(**options).exec_driver_sql(query.strip().rstrip(";"))
        names = list(result.keys())
        columns: list[list[pa.Array]] = [[] for _ in names]
        rows = 0
        for batch in result.partitions(_BATCH_ROWS):
            rows += len(batch)
            check_shape(LABEL, rows, len(names))
            for chunks, values in zip(columns, zip(*batch, strict=True), strict=True):
                chunks.append(pa.array(map(cell_text, values), pa.string()).dictionary_encode())
    return typed_grid(LABEL, "SQL", names, columns)


def _without_secrets(message: str, url: Any) -> str:
    for part in (url.password, url.query.get("password"), url.host, url.username):
        if isinstance(part, str) and part:
            for spelling in (part, quote(part, safe="")):
                message = re.sub(rf"(?<!\w){re.escape(spelling)}(?!\w)", "***", message)
    return message
