"""How much faster two jobs finish a long experiment than one. Run it on an idle machine."""

import math
import time

import locinv

_SECONDS_WITH_ONE_JOB = 60
_METHODS = ["sa", "ga"]


def _timed(instances: list[locinv.Instance], runs: int, jobs: int) -> tuple[float, list[float]]:
    began = time.perf_counter()
    report = locinv.compare(instances, _METHODS, runs=runs, jobs=jobs)
    assert report.runs is not None
    return time.perf_counter() - began, report.runs["cost"].tolist()


def main() -> None:
    instances = [locinv.generate("backorder", 45, 15, seed=seed) for seed in (1, 2)]
    # The first call compiles, and its runs' own times size the experiment.
    sample = locinv.compare(instances, _METHODS, runs=2).runs
    assert sample is not None
    runs = math.ceil(2 * _SECONDS_WITH_ONE_JOB / sample["seconds"].sum())

    (one, costs), (two, parallel_costs) = (_timed(instances, runs, jobs) for jobs in (1, 2))
    print(f"{len(costs)} runs of SA and GA on two backorder instances of 45 × 15")
    print(f"one job {one:.1f} s, two jobs {two:.1f} s: {one / two:.2f} times as fast")
    print("the costs are identical" if costs == parallel_costs else "THE COSTS DIFFER")


if __name__ == "__main__":
    main()
