"""Finding an instance's tables in a folder or a workbook."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from locinv.instances import limits
from locinv.instances.errors import InputError, listed, naming, shown, suggestion
from locinv.instances.tabular.csv_files import SUFFIXES, read_csvs
from locinv.instances.tabular.hints import FIELDS
from locinv.instances.tabular.sheet import Sheet, key
from locinv.instances.text import WORKBOOKS, as_path


def folder_sheets(
    folder: Path, tables: Mapping[str, Any], encoding: str | None
) -> dict[str, Sheet]:
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise InputError(f"{folder}: cannot read it: {error.strerror}") from None
    # Editors leave hidden and lock files, such as ._dcs.csv and ~$dcs.csv, beside the real ones.
    files = [n for n in names if n.lower().endswith(SUFFIXES + WORKBOOKS) and n[0].isalnum()]
    with naming(folder):
        chosen = _choose(tables, {name: Path(name).stem for name in files}, "file")
    paths = {part: as_path(name) for part, name in chosen.items()}
    inside = {
        part: path if os.path.exists(path) and not os.path.exists(folder / path) else folder / path
        for part, path in paths.items()
    }
    return file_sheets(inside, encoding)


def workbook_sheets(path: Path, tables: Mapping[str, Any]) -> dict[str, Sheet]:
    from locinv.instances.tabular.workbook import Workbook

    book = Workbook(path)
    with naming(path):
        chosen = _choose(tables, {name: name.removesuffix(".csv") for name in book.names}, "sheet")
        titles = {part: _title(str(name), book.names) for part, name in chosen.items()}
    most_rows = {title: _most_rows(part) for part, title in titles.items()}
    sheets = {title: book.sheet(title, most) for title, most in most_rows.items()}
    return {part: sheets[title] for part, title in titles.items()}


def file_sheets(paths: Mapping[str, Path], encoding: str | None) -> dict[str, Sheet]:
    """Each path is a CSV file, or a workbook of one sheet."""
    texts = {p: _most_rows(part) for part, p in paths.items() if p.suffix.lower() not in WORKBOOKS}
    sheets = dict(zip(texts, read_csvs(texts, encoding), strict=True))
    return {part: sheets.get(path) or _only_sheet(path, part) for part, path in paths.items()}


def _only_sheet(path: Path, part: str) -> Sheet:
    from locinv.instances.tabular.workbook import Workbook

    book = Workbook(path)
    with naming(path):
        title = book.names[0] if len(book.names) == 1 else _title(part, book.names)
    return book.sheet(title, _most_rows(part))


def _most_rows(part: str) -> int:
    return limits.CELLS if part in ("transport_cost", "solution") else limits.ROWS


def _title(wanted: str, titles: list[str]) -> str:
    found = [wanted] if wanted in titles else [t for t in titles if key(t) == key(wanted)]
    if len(found) != 1:
        raise InputError(f"no sheet is named {shown(wanted)}; the sheets are {listed(titles)}")
    return found[0]


def _choose(tables: Mapping[str, Any], stems: dict[str, str], kind: str) -> dict[str, Any]:
    if not isinstance(tables, Mapping):
        raise InputError(f"tables: expected a dict keyed by table, not {shown(tables)}")
    for part in tables:
        if part not in FIELDS:
            hint = suggestion(str(part), FIELDS) or f"; the tables are {listed(FIELDS)}"
            raise InputError(f"--table: unknown table {shown(part)}{hint}")
    chosen = {}
    for part in FIELDS:
        found = [name for name, stem in stems.items() if key(stem) in (key(part), key(part) + "s")]
        if part not in tables and len(found) > 1:
            raise InputError(
                f"{listed(found)} could each be {part}; choose with --table {part}=NAME"
            )
        if name := tables.get(part, found[0] if found else None):
            chosen[part] = name
    missing = [part for part in ("dcs", "retailers") if part not in chosen]
    if missing and not (len(missing) == 2 and "transport_cost" in tables):
        raise InputError(
            f"no {kind} is named {missing[0]}{'.csv' * (kind == 'file')}; name yours with "
            f"--table {missing[0]}=NAME. Found: {listed(stems)}"
        )
    return chosen
