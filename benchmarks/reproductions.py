"""Each paper's `--table all`: its wall time, and its gap tables as Markdown for the docs."""

import argparse
import time
from pathlib import Path

import locinv
from locinv.harness.papers.catalogue import TABLES
from locinv.harness.report.parts import Table
from locinv.harness.report.plain import table_markdown

GAP_TABLES = ("small", "large", "equal-time")


def joined(tables):
    """Tables with the same columns become one, and the notes are left to the docs page."""
    groups = {}
    for table in tables:
        groups.setdefault((*table.columns, table.name == "equal-time"), []).append(table)
    for group in groups.values():
        first = group[0]
        rows = [dict(zip(first.columns, row, strict=True)) for t in group for row in t.rows]
        title = " and ".join(table.title.removesuffix(": gaps") for table in group)
        yield Table(title, rows, formats=first.formats)


def main(models=tuple(TABLES), out=None, **options):
    for model in models:
        began = time.perf_counter()
        folder = None if out is None else Path(out) / model
        report = locinv.reproduce(model, "all", out=folder, progress=True, **options)
        seconds = time.perf_counter() - began
        proofs = report.runs[report.runs["method"] == "exact"]
        proven = proofs["status"].isin(["optimal", "infeasible"]).sum()
        print(f"### {model}\n\nAll tables: {seconds:.0f} s; {proven} of {len(proofs)} proven.\n")
        tables = [p for p in report.parts if isinstance(p, Table) and p.name in GAP_TABLES]
        for table in joined(tables):
            print(f"##{table_markdown(table)}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, argument_default=argparse.SUPPRESS)
    parser.add_argument("models", nargs="*", default=list(TABLES), metavar="MODEL")
    parser.add_argument("--out", help="keep each report in a subfolder; saved runs are reused")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--runs", type=int)
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--max-retailers", type=int)
    main(**vars(parser.parse_args()))
