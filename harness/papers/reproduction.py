"""`reproduce`: a paper's tables and figures, with the optimum beside them."""

import math
from functools import partial
from numbers import Real
from os import PathLike

from locinv.harness.experiment.gaps import runs_frame
from locinv.harness.experiment.provenance import provenance
from locinv.harness.experiment.runner import run_tasks
from locinv.harness.papers import backorder, disruption, lost_sales, perishable, routing
from locinv.harness.papers.catalogue import tables_named
from locinv.harness.papers.study import Paper, Study, TooLargeError
from locinv.harness.report.document import Report
from locinv.harness.report.parts import Part
from locinv.instances.arguments import require_whole
from locinv.instances.errors import InputError, shown

PAPERS = {
    "backorder": backorder.PAPER,
    "lost-sales": lost_sales.PAPER,
    "disruption": disruption.PAPER,
    "perishable": perishable.PAPER,
    "routing": routing.PAPER,
}


def reproduce(
    model: str,
    table: str = "small",
    *,
    runs: int = 5,
    seed: int = 1,
    time_limit: float = 60.0,
    equal_time: float = 0.5,
    max_retailers: int | None = None,
    out: str | PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Report:
    """Repeat one of a paper's experiments, or "all", on instances redrawn with `seed`.

    Each heuristic makes `runs` runs on an instance, with seeds from `seed`. `time_limit` is for
    each proof, and `equal_time` for each run of perishable's "equal-time" table. `max_retailers`
    leaves out larger instances. `out` is a folder for the report, from which a run resumes.
    """
    names, paper = tables_named(model, table), PAPERS[model]
    require_whole(runs=(runs, 1), seed=(seed, 0))
    if max_retailers is not None:
        require_whole(max_retailers=(max_retailers, 4))
    for name, seconds in (("the time limit", time_limit), ("the equal time", equal_time)):
        if not (isinstance(seconds, Real) and 0 < seconds < math.inf):
            raise InputError(f"{name} must be a positive number of seconds, not {shown(seconds)}")

    study = Study(
        model,
        range(seed, seed + runs),
        time_limit,
        equal_time,
        max_retailers,
        partial(run_tasks, out=out, jobs=jobs, scheduler=scheduler, progress=progress),
    )
    parts: list[Part] = []
    for name in names:
        study.table = name
        try:
            parts += paper.tables[name](study)
        except TooLargeError as error:
            if table != "all":
                raise
            parts.append(f"Left out: {error}.")
    report = Report(
        f"{model}: reproducing {paper.source}",
        [*_introduction(paper, study), *parts],
        provenance(study.outcomes),
        runs_frame(study.outcomes),
    )
    if out is not None:
        report.save(out)
    return report


def _introduction(paper: Paper, study: Study) -> list[str]:
    first, last = study.seeds[0], study.seeds[-1]
    seeds = f"seed {first}" if first == last else f"seeds {first} to {last}"
    budgets = (
        f"The heuristics use the paper's settings and {seeds}. A proof may take "
        f"{study.proof_seconds:g} s."
    )
    if not study.has_drawn:
        return [budgets]
    products = " × products" if study.model == "perishable" else ""
    most = f", up to {study.max_retailers} retailers" if study.max_retailers else ""
    return [
        f"The paper publishes no instances, so these are redrawn from its ranges with seed "
        f"{first}: compare gaps and trends, not costs. Sizes are retailers × DCs{products}{most}. "
        f"{paper.assumptions} {budgets}"
    ]
