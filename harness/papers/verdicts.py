"""Sentences that say, from computed numbers, whether a paper's finding holds."""

from collections.abc import Sequence
from itertools import pairwise

from locinv.harness.experiment.task import Outcome
from locinv.harness.report.parts import format_value
from locinv.solvers.result import OPTIMALITY_TOLERANCE

HOLDS, FAILS, OPEN = "Holds", "Does not hold", "Cannot be judged"


def verdict(claim: str, outcome: bool | str, evidence: str, proofs: Sequence[Outcome] = ()) -> str:
    word = outcome if isinstance(outcome, str) else HOLDS if outcome else FAILS
    return f"Paper: {claim}. {word}: {evidence}{_standing(proofs)}."


def trend(
    claim: str, rises: bool, values: Sequence[float | None], proofs: Sequence[Outcome] = ()
) -> str:
    """Judge a series that should rise, or fall. A missing value is a point without a solution."""
    known = [value for value in values if value is not None]
    evidence = " → ".join(format_value(value, ",.0f") for value in values)
    if len(known) < 2:
        return verdict(claim, OPEN, evidence, proofs)
    steps = [_direction(before, after) * (1 if rises else -1) for before, after in pairwise(known)]
    overall = _direction(known[0], known[-1]) * (1 if rises else -1)
    if not any(steps):
        word = "Not seen, nothing changes"
    elif overall <= 0:
        word = FAILS
    else:
        word = HOLDS if min(steps) >= 0 else "Holds overall, not at every step"
    return verdict(claim, word, evidence, proofs)


def levels_off(claim: str, values: Sequence[float | None], proofs: Sequence[Outcome]) -> str:
    """Judge a series at even steps whose fall should flatten."""
    known = [value for value in values if value is not None]
    if len(known) < 3:
        return verdict(claim, OPEN, "fewer than three points have a solution", proofs)
    first, last = known[0] - known[1], known[-2] - known[-1]
    evidence = f"the first step saves {first:,.0f} and the last {last:,.0f}"
    return verdict(claim, first > max(last, 0), evidence, proofs)


def majority(claim: str, ours: Sequence[float | None], theirs: Sequence[float | None]) -> str:
    """Judge a claim that `ours` is lower than `theirs` on most instances."""
    pairs = [(a, b) for a, b in zip(ours, theirs, strict=True) if a is not None and b is not None]
    if not pairs:
        return verdict(claim, OPEN, "no instance has a solution from both")
    signs = [_direction(a, b) for a, b in pairs]
    wins, losses = signs.count(1), signs.count(-1)
    evidence = f"it is so on {wins} of {len(signs)} instances, and the reverse on {losses}"
    return verdict(claim, 2 * wins > len(signs), evidence)


def _direction(before: float, after: float) -> int:
    margin = OPTIMALITY_TOLERANCE * max(abs(before), abs(after))
    return (after > before + margin) - (after < before - margin)


def _standing(proofs: Sequence[Outcome]) -> str:
    if not proofs:
        return ""
    unproven = sum(proof.status not in ("optimal", "infeasible") for proof in proofs)
    return f" ({unproven} of {len(proofs)} points not proven)" if unproven else " (all proven)"
