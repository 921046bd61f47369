"""A paper's tuning experiment, repeated."""

from statistics import fmean

from locinv.harness.experiment.gaps import Reference
from locinv.harness.papers.study import Study, size_of
from locinv.harness.papers.verdicts import verdict
from locinv.harness.report.parts import PERCENT, Part, format_value
from locinv.harness.tuning import Plan, Tuned, run_plan
from locinv.instances.published.levels import LEVELS
from locinv.instances.schema import Instance

_MOST_REPLICATES = 3


def tuning_parts(study: Study, instance: Instance, source: str) -> list[Part]:
    seeds, [proof] = study.seeds[:_MOST_REPLICATES], study.prove([instance])
    parts: list[Part] = [
        f"{source}: the paper's levels and design, {len(seeds)} run(s) a trial. The paper does not "
        f"name its instance; ours is {size_of(instance)}. The defaults are the paper's choice."
    ]
    for method in [method for model, method in LEVELS if model == study.model]:
        tuned = run_plan(Plan.of([instance], method), [instance], seeds, None, study.run)
        same, gaps = _agreement(tuned), _true_gaps(tuned, Reference.of([proof, *tuned.outcomes]))
        evidence = (
            f"{same} of {len(tuned.settings)} levels agree; on fresh seeds the true gap is "
            f"{gaps[0]} with the paper's and {gaps[1]} with ours"
        )
        claim = f"its levels for {method.upper()} are the best"
        parts += [*tuned.parts, verdict(claim, same == len(tuned.settings), evidence, [proof])]
    return parts


def _agreement(tuned: Tuned) -> int:
    default = tuned.confirmation["Default"][0].result
    return sum(
        bool(default and default.settings[k] == level) for k, level in tuned.settings.items()
    )


def _true_gaps(tuned: Tuned, reference: Reference) -> list[str]:
    gaps = []
    for outcomes in tuned.confirmation.values():
        costs = [outcome.cost for outcome in outcomes if outcome.cost is not None]
        gaps.append(format_value(reference.gap(fmean(costs) if costs else None), PERCENT))
    return gaps
