"""Reading and writing instances, in whichever form a path implies."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from locinv.instances import json_text, limits, public
from locinv.instances.atomic import write_text
from locinv.instances.errors import InputError, listed, naming, shown, suggestion
from locinv.instances.examples import EXAMPLES, example
from locinv.instances.schema import Instance
from locinv.instances.tabular import build, layout, sources
from locinv.instances.tabular.hints import Hints
from locinv.instances.text import WORKBOOKS, Source, as_path, beside, read_text


def read(
    source: Source,
    format: str | None = None,
    *,
    tables: Mapping[str, Source] | None = None,
    columns: Mapping[str, Any] | None = None,
    fill: Mapping[str, Any] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read a JSON file, a folder of CSV files, an .xlsx workbook or a bundled example.

    `format` names a public format instead: `holmberg`, `orlib` or `prodhon`. `tables` maps a
    table to its file or sheet; `columns`, `fill` and `decimal` are as in `from_tables`.
    """
    path = as_path(source)
    if format is not None and not (isinstance(format, str) and format in public.READERS):
        raise InputError(
            f"unknown format {shown(format)}; the formats are {listed(public.READERS)}"
        )
    bundled = format is None and _is_example(source, path)
    if format is None and not bundled:
        _refuse_missing(path)
        if os.path.isdir(path) or path.suffix.lower() in WORKBOOKS:
            hints = Hints(columns, fill)
            if os.path.isdir(path):
                sheets = sources.folder_sheets(path, tables or {}, encoding)
            else:
                sheets = sources.workbook_sheets(path, tables or {})
            return build.assemble(sheets, str(path), _name(path), hints, decimal)
        if path.suffix.lower() in (".csv", ".tsv"):
            raise InputError(
                f"{path}: one table is not an instance; give the folder that holds them all"
            )
    if tables or columns or fill:
        raise InputError(
            f"{path}: --table, --column and --fill apply only to CSV folders and workbooks"
        )
    return example(str(source)) if bundled else _read_file(path, format, encoding)


def _is_example(source: Source, path: Path) -> bool:
    """The user's own file of that name wins, but not a folder of results."""
    if not isinstance(source, str) or source not in EXAMPLES or os.path.isfile(path):
        return False
    return not any(name.lower().startswith("dcs.") for name in beside(path / "dcs"))


def _refuse_missing(path: Path) -> None:
    if not os.path.lexists(path):
        hint = suggestion(path.name, [*beside(path), *EXAMPLES])
        if not hint and not path.suffix and len(path.parts) == 1:
            hint = f"; the bundled examples are {listed(EXAMPLES)}"
        raise InputError(f"{path}: no such file or folder{hint}")


def _name(path: Path) -> str:
    whole = Path(os.path.abspath(path))
    name = whole.name if os.path.isdir(whole) else whole.stem
    return name.encode(errors="replace").decode()[: limits.ID_LENGTH].strip() or "instance"


def _read_file(path: Path, format: str | None, encoding: str | None) -> Instance:
    text = read_text(path, encoding)
    with naming(path):
        if format is None and text.lstrip()[:1].isdigit() and path.suffix.lower() != ".json":
            raise InputError(f"not JSON; name its format with --from: {listed(public.READERS)}")
        data = public.READERS[format](text) if format else json_text.loads(text)
    return Instance.from_dict(
        {"name": _name(path)} | data if isinstance(data, dict) else data, str(path)
    )


def write(instance: Instance, path: Source) -> None:
    """Write a .json file, an .xlsx workbook, or without an extension a folder of CSV files."""
    if not isinstance(instance, Instance):
        raise InputError(f"expected an instance, not {shown(instance)}; see write_solution")
    target = as_path(path)
    suffix = target.suffix.lower()
    if (
        not suffix
        or os.fspath(path).endswith(("/", os.sep))
        or (os.path.isdir(target) and suffix not in (".json", ".xlsx"))
    ):
        layout.write_folder(layout.tables_of(instance), target)
    elif suffix == ".json":
        write_text(target, json_text.dumps(instance.to_dict()))
    elif suffix == ".xlsx":
        from locinv.instances.tabular.workbook import write_workbook

        write_workbook(layout.tables_of(instance), target)
    else:
        raise InputError(
            f"{target}: cannot write {suffix}; end the name in .json or .xlsx, or give a folder "
            "for CSV files (without an extension, or ending in /)"
        )
