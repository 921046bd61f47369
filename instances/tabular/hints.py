"""What the user says about their tables: their own headers, and values that the tables lack."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from locinv.instances.errors import InputError, listed, note, shown, suggestion
from locinv.instances.schema import DC, Parameters, Product, Retailer, Robust
from locinv.instances.tabular.sheet import key

RATE = "cost_per_distance"
ROBUST = tuple(f"robust.{field}" for field in Robust.model_fields)
FIELDS: dict[str, tuple[str, ...]] = {
    "parameters": ("format", "model", "name", *Parameters.model_fields, *ROBUST, RATE),
    "products": tuple(Product.model_fields),
    "dcs": (*DC.model_fields, "product"),
    "retailers": (*Retailer.model_fields, "product"),
    "transport_cost": ("from", "to", "cost", "distance", "product"),
}


class _Hint(NamedTuple):
    table: str | None
    field: str


def parameter_named(text: Any) -> str | None:
    """`robust.` may be left off."""
    return _PARAMETERS.get(key(text))


_PARAMETERS = {key(name): name for name in FIELDS["parameters"]} | {
    key(name.removeprefix("robust.")): name for name in ROBUST
}


class Hints:
    """Each hint is for one table, as `dcs.id`, or for all that have the field."""

    def __init__(self, columns: Mapping[str, Any] | None, fill: Mapping[str, Any] | None) -> None:
        self._columns = _parse("--column", columns, [t for t in FIELDS if t != "parameters"])
        self._fill = _parse("--fill", fill, [t for t in FIELDS if t != "transport_cost"])
        self._used: set[tuple[str, _Hint]] = set()

    def headers(self, table: str) -> dict[str, Any]:
        """Field → the user's header; an empty header switches the field off."""
        return _for_table(self._columns, table)

    def insists(self, table: str, field: str) -> bool:
        """Whether the header was given for this table in particular, which must then have it."""
        return _Hint(table, field) in self._columns

    def found_header(self, table: str, field: str) -> None:
        self._used |= {("column", _Hint(table, field)), ("column", _Hint(None, field))}

    def fill(self, table: str) -> dict[str, Any]:
        return _for_table(self._fill, table)

    def filled(self, table: str, field: str) -> None:
        self._used |= {("fill", _Hint(table, field)), ("fill", _Hint(None, field))}

    def check_headers_used(self) -> None:
        for hint, header in self._columns.items():
            if header not in ("", None) and ("column", hint) not in self._used:
                raise InputError(
                    f"--column: no table has a column {shown(header)} for {hint.field}"
                )

    def note_unused_fill(self) -> None:
        unused = [hint.field for hint in self._fill if ("fill", hint) not in self._used]
        if unused:
            note(f"--fill {', '.join(unused)}: not used, since the tables lack no such value")


def _for_table(hints: dict[_Hint, Any], table: str) -> dict[str, Any]:
    general = {
        hint.field: value
        for hint, value in hints.items()
        if hint.table is None and hint.field.partition("[")[0] in FIELDS[table]
    }
    return general | {hint.field: value for hint, value in hints.items() if hint.table == table}


def _parse(flag: str, given: Mapping[str, Any] | None, tables: list[str]) -> dict[_Hint, Any]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{flag}: expected a dict keyed by field, not {shown(given)}")
    flat: dict[str, Any] = {}
    for name, value in (given or {}).items():
        if name in tables and isinstance(value, Mapping):
            flat |= {f"{name}.{field}": item for field, item in value.items()}
        else:
            flat[str(name)] = value
    return {_hint(flag, name, tables): value for name, value in flat.items()}


def _hint(flag: str, name: str, tables: list[str]) -> _Hint:
    table, _, field = name.partition(".")
    scope = [table] if table in tables and field else tables
    field = field if len(scope) == 1 else name
    known = dict.fromkeys(known for table in scope for known in FIELDS[table])
    if "parameters" in scope:
        field = parameter_named(field) or field
    if (field.partition("[")[0] if flag == "--column" else field) not in known:
        hint = suggestion(field, known) or f"; the fields are {listed(known, 40)}"
        raise InputError(f"{flag}: unknown field {shown(name)}{hint}")
    return _Hint(scope[0] if len(scope) == 1 else None, field)
