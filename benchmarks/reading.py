"""Time and peak memory for reading an instance of the usual size, and one ten times as large."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import locinv

SIZES = ((150, 50), (1500, 50))
FORMS = {"JSON": "instance.json", "CSV": "tables", "xlsx": "book.xlsx"}
REPEATS = 3


def seconds(path: Path) -> float:
    start = time.process_time()
    locinv.read(path)
    return time.process_time() - start


def peak_megabytes(path: Path) -> float:
    """Of Python's allocations. Tracing them is slow, so this is a run of its own."""
    tracemalloc.start()
    locinv.read(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    instances = [locinv.generate("lost-sales", *size) for size in SIZES]
    print("| Form | Retailers × DCs | Lanes | CPU seconds | Peak MB |\n|---|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for form, name in FORMS.items():
            path = Path(folder, name)
            for (retailers, dcs), instance in zip(SIZES, instances, strict=True):
                locinv.write(instance, path)
                fastest = min(seconds(path) for _ in range(REPEATS))
                size = f"{retailers:,} × {dcs} | {retailers * dcs:,}"
                print(
                    f"| {form} | {size} | {fastest:.3f} | {peak_megabytes(path):.1f} |", flush=True
                )


if __name__ == "__main__":
    main()
