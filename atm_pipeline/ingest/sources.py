"""Which files the settings name."""

import glob
import os
from contextlib import suppress
from pathlib import Path

from atm_pipeline.errors import UserError
from atm_pipeline.settings import FILE_NAME, Settings
from atm_pipeline.settings.inputs import OTHER_INPUTS, InputSettings

FLOWS = ("withdrawals", "deposits")  # these may be folders or globs
_OWN = ("output", "store", "dagster", FILE_NAME)
_TABLES = ".csv .tsv .tab .txt .dat .psv .xlsx .xlsm .xlsb .xls .ods .parquet .pq .gz .bz2 .xz .zip"


def input_files(folder: Path, settings: Settings) -> list[Path]:
    """Every file that any reader will read, in a stable order."""
    keys = dict.fromkeys((*FLOWS, *OTHER_INPUTS))
    return list(dict.fromkeys(path for key in keys for path in files_named(folder, settings.input, key)))


def files_named(folder: Path, settings: InputSettings, key: str) -> list[Path]:
    """Those that one key of [input] stands for. Without withdrawals, the deposits stand in for them."""
    if key in FLOWS:
        return export_files(folder, settings, key if settings.has_withdrawals else "deposits")[0]
    return list(filter(None, [configured_file(folder, settings, key)]))


def configured_file(folder: Path, settings: InputSettings, key: str) -> Path | None:
    name = getattr(settings, key)
    if not name:
        return None
    path = _located(folder, name)
    if not path.is_file():
        fault = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise UserError(f"{path} {fault}. Correct [input] {key} in {FILE_NAME}.")
    return path


def export_files(folder: Path, settings: InputSettings, key: str) -> tuple[list[Path], list[Path]]:
    """A flow's files, and those of its folder that are passed over as not being tables."""
    own, passed_over = _matches(folder, settings, key)
    with suppress(UserError):  # the other flow's own reading says what is wrong with its path
        others = set(_matches(folder, settings, FLOWS[1 - FLOWS.index(key)])[0])
        if others < set(own):  # a few files of the folder are the other flow's. If all are, they hold both
            own = [path for path in own if path not in others]
    return own, passed_over


def _matches(folder: Path, settings: InputSettings, key: str) -> tuple[list[Path], list[Path]]:
    if (given := getattr(settings, key)) is None:
        return [], []
    named = _located(folder, given)
    if named.is_file():
        return [named], []
    if named.is_dir():
        matches = [named]
    else:
        pattern = str(_located(Path(), given))
        matches = [folder / match for match in glob.glob(pattern, root_dir=folder, recursive=True)]  # noqa: PTH207
    others = [getattr(settings, key) for key in OTHER_INPUTS if key not in FLOWS]
    barred = {_located(folder, name).resolve() for name in [*_OWN, *others] if name}

    found = {path.resolve(): path for match in matches for path in _files_under(match, barred)}
    paths = sorted(path for real, path in found.items() if barred.isdisjoint([real, *real.parents]))
    # A glob that spells out its ending is taken at its word.
    ending = "" if named.is_dir() or glob.has_magic(named.suffix) else named.suffix.lower()
    tables = [path for path in paths if _is_table(path, ending)]
    if not tables:
        fault = "holds no CSV, Excel or Parquet file" if matches else "does not exist"
        if glob.has_magic(given) and not named.is_dir():
            fault = "matches no CSV, Excel or Parquet file"
        raise UserError(f"{named} {fault}. Correct the path of the {key}.")
    return tables, sorted(set(paths) - set(tables))


def label_of(path: Path, folder: Path) -> str:
    """A file's name in messages and tables."""
    name = str(path.relative_to(folder) if path.is_relative_to(folder) else path)
    return os.fsencode(name).decode(errors="replace")


def _located(folder: Path, name: str) -> Path:
    path = folder / os.path.expanduser(name)  # noqa: PTH111 (Path's own fails on a name such as ~x.csv)
    return path if path.exists() else folder / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111


def _files_under(path: Path, barred: set[Path]) -> list[Path]:
    if (path.name.startswith((".", "~$", "__MACOSX")) and path.name != "..") or path.resolve() in barred:
        return []
    if not path.is_dir():
        return [path] if path.is_file() else []
    try:
        inside = [child for child in path.iterdir() if not (child.is_symlink() and child.is_dir())]
    except OSError as error:
        raise UserError(f"{path} cannot be read: {error.strerror}.") from None
    return [file for child in inside for file in _files_under(child, barred)]


def _is_table(path: Path, ending: str) -> bool:
    return path.suffix.lower() in {*_TABLES.split(), ending or None} and path.stem.lower() != "readme"
