"""Summaries and significance tests of the runs in a comparison."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from locinv.harness.experiment.gaps import Reference
from locinv.harness.experiment.task import Outcome
from locinv.harness.report.parts import Interval
from locinv.models.arrays import Floats
from locinv.solvers.result import OPTIMALITY_TOLERANCE

# Gaps that differ only by rounding errors are ties.
_DIGITS = 10


@dataclass(frozen=True)
class Sample:
    """One method's runs on one instance. A run hits if it is within `target` of the best cost."""

    outcomes: list[Outcome]
    reference: Reference
    target: float

    @property
    def costs(self) -> list[float]:
        """Of the runs that gave a feasible solution."""
        return [outcome.cost for outcome in self.outcomes if outcome.cost is not None]

    @property
    def gaps(self) -> list[float]:
        """To the best known cost, for the runs that gave a feasible solution."""
        return [round(gap.low, _DIGITS) for c in self.costs if (gap := self.reference.gap(c))]

    @property
    def mean_cost(self) -> float | None:
        return mean(self.costs)

    @property
    def mean_gap(self) -> Interval | None:
        return self.reference.gap(self.mean_cost)

    @property
    def spread(self) -> float | None:
        """The sample standard deviation of the gap."""
        gaps = self.gaps
        return float(np.std(gaps, ddof=1)) if len(gaps) > 1 and max(gaps) < math.inf else None

    @property
    def hit_rate(self) -> float:
        return sum(map(self._hits, self.costs)) / len(self.outcomes)

    @property
    def times_to_target(self) -> list[float]:
        """Of the timed runs that hit."""
        histories = [outcome.result.history for outcome in self.outcomes if outcome.result]
        times = (next((p.seconds for p in h if self._hits(p.cost)), None) for h in histories)
        return [seconds for seconds in times if seconds is not None]

    def _hits(self, cost: float | None) -> bool:
        gap = self.reference.gap(cost)
        return gap is not None and gap.low <= max(self.target, OPTIMALITY_TOLERANCE)


Samples = dict[str, dict[str, Sample]]
"""Instance → method → its runs."""


def mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    if not known:
        return None
    return min(max(math.fsum(known) / len(known), min(known)), max(known))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's (1979) step-down adjustment for testing several hypotheses.

    >>> holm([0.01, 0.04, 0.03])
    [0.03, 0.06, 0.06]
    """
    adjusted, highest = [1.0] * len(p_values), 0.0
    for rank, position in enumerate(np.argsort(p_values)):
        highest = max(highest, (len(p_values) - rank) * p_values[position])
        adjusted[position] = min(highest, 1.0)
    return adjusted


def rank_sum_tests(by_method: dict[str, Sample]) -> list[dict[str, Any]]:
    """Each pair of methods on one instance. Equal seeds do not pair two methods' runs."""
    from scipy.stats import mannwhitneyu

    scores = {
        name: sample.gaps + [math.inf] * (len(sample.outcomes) - len(sample.gaps))
        for name, sample in by_method.items()
        if len(sample.outcomes) > 1
    }
    rows = []
    for first, second in combinations(scores, 2):
        if len({*scores[first], *scores[second]}) == 1:
            rows.append(_pair(first, second, 0, 1.0))
            continue
        test = mannwhitneyu(scores[first], scores[second])
        lead = len(scores[first]) * len(scores[second]) / 2 - test.statistic
        rows.append(_pair(first, second, lead, test.pvalue))
    return _with_holm(rows)


def mean_gap_matrix(samples: Samples) -> Floats:
    """Instances with a solution × methods. A method that found none is worse than all others."""
    rows = [
        [math.inf if (gap := mean(s.gaps)) is None else round(gap, _DIGITS) for s in row.values()]
        for row in samples.values()
        if any(sample.costs for sample in row.values())
    ]
    gaps = np.array(rows)
    return np.minimum(gaps, 2 * gaps[np.isfinite(gaps)].max(initial=0.0) + 1)


def signed_rank_tests(gaps: Floats, methods: Sequence[str]) -> list[dict[str, Any]]:
    """Each pair of methods, paired by instance, as Demšar (2006) advises."""
    from scipy.stats import rankdata, wilcoxon

    rows = []
    for (a, first), (b, second) in combinations(enumerate(methods), 2):
        differences = np.round(gaps[:, b] - gaps[:, a], _DIGITS)
        differences = differences[differences != 0]
        lead = np.sign(differences) @ rankdata(np.abs(differences))
        p = wilcoxon(differences).pvalue if len(differences) > 1 else 1.0
        rows.append(_pair(first, second, lead, p))
    return _with_holm(rows)


def mean_ranks(gaps: Floats) -> list[float]:
    from scipy.stats import rankdata

    return rankdata(gaps, axis=1).mean(axis=0).tolist()


def friedman_test(gaps: Floats) -> tuple[float, float]:
    """The statistic and its p-value, for three or more methods."""
    from scipy.stats import friedmanchisquare

    if (gaps == gaps[:, :1]).all():
        return 0.0, 1.0
    test = friedmanchisquare(*gaps.T)
    return float(test.statistic), float(test.pvalue)


def _pair(first: str, second: str, lead: float, p: float) -> dict[str, Any]:
    ahead = first if lead > 0 else second if lead < 0 else None
    return {"Method A": first, "Method B": second, "Ahead": ahead, "p": float(p)}


def _with_holm(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    adjusted = holm([row["p"] for row in rows])
    return [
        {**row, "p (Holm)": p, "Significant at 5%": p < 0.05}
        for row, p in zip(rows, adjusted, strict=True)
    ]
