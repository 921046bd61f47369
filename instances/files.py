"""Reading and writing instance files."""

import json
from os import PathLike
from pathlib import Path

from locinv.instances.schema import Instance


def read(source: str | PathLike[str]) -> Instance:
    """Read an instance file."""
    return Instance.from_dict(json.loads(Path(source).read_bytes()), str(source))
