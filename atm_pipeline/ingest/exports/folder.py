"""The files that [input] withdrawals or deposits names, each read with what the others show."""

import os
from collections import defaultdict
from functools import partial
from pathlib import Path

from atm_pipeline.ingest.declaration import Declaration
from atm_pipeline.ingest.exports.cache import ExportCache
from atm_pipeline.ingest.exports.export import Export, read_file
from atm_pipeline.ingest.exports.names import atm_of_file
from atm_pipeline.ingest.files.limits import check_shape
from atm_pipeline.ingest.sources import export_files, label_of
from atm_pipeline.ingest.wording import NoRows, Unclear, listed
from atm_pipeline.settings.inputs import READING_KEYS, InputSettings

_HINTS = ("date_order", "decimal", "layout")


def read_files(
    folder: Path, inputs: InputSettings, declaration: Declaration, cache: ExportCache | None
) -> tuple[list[Export], list[str]]:
    """The exports, and notices of the files that gave none."""
    paths, others = export_files(folder, inputs, declaration.key)
    settings, name = inputs.for_file(declaration.key), getattr(inputs, declaration.key)
    exports: list[Export] = []
    unclear: list[Path] = []
    empty: list[str] = []
    root = os.path.commonpath([path.parent for path in paths])

    def read(path: Path, hints: dict[str, str]) -> list[Export]:
        lone_atm = atm_of_file(Path(label_of(path, Path(root))))
        label = label_of(path, folder)
        reader = partial(read_file, path, label, lone_atm, declaration, settings, hints)
        if cache is None or label == name:  # one named file has no others to spare
            return reader()
        keys = settings.model_dump(include=set(READING_KEYS))
        return cache.read(path, [label, lone_atm, hints, keys, declaration.chosen], reader)

    for path in paths:
        try:
            exports += read(path, {})
        except Unclear:
            if len(paths) == 1:
                raise
            unclear.append(path)
        except NoRows:
            if len(empty) == len(paths) - 1:
                raise
            empty.append(label_of(path, folder))
        check_shape(name, sum(len(export.days.keys) for export in exports), 1)
    # One day's file cannot show whether 03/04 is in March, but the files beside it can.
    hints = {key: value for key, value in agreed_keys(exports).items() if key in _HINTS}
    for path in unclear:
        exports += read(path, hints)

    notices = [f"Files with no {declaration.key} in them: {listed(empty)}."] if empty else []
    if others:
        notices.append(f"Not read, as they are not tables: {listed(label_of(p, folder) for p in others)}.")
    if cache:
        cache.prune()
    return exports, notices


def agreed_keys(exports: list[Export]) -> dict[str, str]:
    """The reading keys on which no two exports differ."""
    values = defaultdict(set)
    for export in exports:
        for key, value in export.keys.items():
            values[key].add(value)
    return {key: found.pop() for key, found in values.items() if len(found) == 1}
