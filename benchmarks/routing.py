"""`exact` and `search` on the routing model, as Markdown tables.

Run `python benchmarks/routing.py [cases] [paper] [prodhon] [search]`; with no name, all four.
"""

import csv
import sys
from collections.abc import Iterator
from pathlib import Path

import locinv

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
PUBLIC = ROOT.parent / "shared" / "public"
# Retailers × DCs in Table 7 of Dehghani, Behfar & Jabalameli (2016).
SMALL = ((4, 2), (6, 4), (16, 5), (18, 5), (20, 6), (23, 7), (25, 7))
LARGE = ((31, 9), (40, 12), (43, 14), (50, 15), (63, 17), (80, 19))
SEEDS = range(1, 6)
TARGET_GAP = 0.0005


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    print("|---|" + "--:|" * (len(names) - 1))


def cases() -> None:
    """Every instance with an optimum by brute force."""
    header("Instance", "Brute force", "`exact`", "Status", "Seconds")
    with (CASES / "expected.csv").open() as table:
        known = [line for line in csv.DictReader(table) if line["file"].startswith("routing")]
    for line in known:
        result = locinv.solve(locinv.read(CASES / line["file"]))
        cost, seconds = f"{result.cost:.4f}", f"{result.seconds:.2f}"
        row(Path(line["file"]).stem, line["optimum"], cost, result.status, seconds)


def paper(sizes: tuple[tuple[int, int], ...] = SMALL + LARGE) -> None:
    """Five seeds of each size, for up to 60 s or 120 s. Times and gaps are the worst of five."""
    header(
        "Retailers × DCs", "Proven", "Seconds", f"Seconds to {TARGET_GAP:.2%}", "Gap",
        "Absolute gap", "Mean routing cost", "Mean cost",
    )  # fmt: skip
    for size in sizes:
        limit = 60 if size in SMALL else 120
        results = [
            locinv.solve(locinv.generate("routing", *size, seed=seed), time_limit=limit)
            for seed in SEEDS
        ]
        row(
            "{} × {}".format(*size),
            f"{sum(result.status == 'optimal' for result in results)} of {len(results)}",
            f"{max(result.seconds for result in results):.1f}",
            f"{max(map(seconds_to_target, results)):.1f}",
            f"{max(result.gap for result in results):.4%}",
            f"{max(result.cost - result.bound for result in results):.2f}",
            f"{sum(r.costs['transport'] + r.costs['routes'] for r in results) / len(results):,.0f}",
            f"{sum(result.cost for result in results) / len(results):,.0f}",
        )


def seconds_to_target(result: locinv.Result) -> float:
    close = (
        point.seconds
        for point in result.history
        if point.cost and point.bound and point.cost - point.bound <= TARGET_GAP * point.cost
    )
    return next(close, float("inf"))


def public() -> Iterator[tuple[str, locinv.Instance, float]]:
    """The location-routing instances of Prodhon and of Barreto, with their published values."""
    if not PUBLIC.exists():
        print(f"Skipped: there is no public data in {PUBLIC}", file=sys.stderr)
        return
    with (PUBLIC / "values.csv").open() as table:
        lines = [line for line in csv.DictReader(table) if line["format"] == "prodhon"]
    for line in lines:
        path = PUBLIC / line["file"]
        yield path.stem.removeprefix("coord"), locinv.read(path, "prodhon"), float(line["value"])


def prodhon() -> None:
    """`exact` for up to 300 s."""
    header("Instance", "Customers", "Published", "`exact`", "Bound", "Status", "Seconds")
    for name, instance, value in public():
        result = locinv.solve(instance, time_limit=300)
        figures = (f"{figure:,.1f}" for figure in (value, result.cost, result.bound))
        row(name, len(instance.retailers), *figures, result.status, f"{result.seconds:.1f}")


def search() -> None:
    """`search` for 30 s up to 50 customers, and for 60 s beyond."""
    header("Instance", "Customers", "Seconds", "Published", "`search`", "Above by")
    for name, instance, value in public():
        customers = len(instance.retailers)
        limit = 30 if customers <= 50 else 60
        cost = locinv.solve(instance, "search", time_limit=limit, seed=1).cost
        row(name, customers, limit, f"{value:,.1f}", f"{cost:,.1f}", f"{cost / value - 1:z.2%}")


def main() -> None:
    tables = {table.__name__: table for table in (cases, paper, prodhon, search)}
    if not set(sys.argv[1:]) <= set(tables):
        sys.exit(__doc__)
    for name in sys.argv[1:] or tables:
        tables[name]()


if __name__ == "__main__":
    main()
