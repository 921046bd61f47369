"""Reading and writing instance files."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from locinv.instances import public
from locinv.instances.atomic import write_text
from locinv.instances.schema import Instance


def read(source: str | PathLike[str], format: str | None = None, **tables: Any) -> Instance:
    """Read an instance file."""
    path = Path(source)
    if format:
        data = public.READERS[format](path.read_text("latin-1")) | {"name": path.stem}
        return Instance.from_dict(data, str(source))
    return Instance.from_dict(json.loads(path.read_bytes()), str(source))


def write(instance: Instance, path: str | PathLike[str]) -> None:
    write_text(path, json.dumps(instance.to_dict()))
