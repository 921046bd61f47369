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
from locinv.instances.text import Source, as_path, beside, read_text


def read(source, format=None, **k):
    path = as_path(source)
    if not path.exists() and source in EXAMPLES:
        return example(source)
    text = read_text(path)
    with naming(path):
        data = public.READERS[format](text) if format else json_text.loads(text)
    return Instance.from_dict({"name": path.stem} | data, str(path))


def write(instance, path):
    write_text(path, json_text.dumps(instance.to_dict()))
