"""A seeded random stream for compiled code: SplitMix64 (Steele, Lea & Flood 2014).

The state is an array that the caller owns, so threads share nothing, and a seed gives the same
numbers on every platform and with every NumPy version.
"""

import numpy as np
from numpy.typing import NDArray

from locinv.models.compiled import entry

Stream = NDArray[np.uint64]

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MIX = np.uint64(0x94D049BB133111EB)


def new_stream(seed: int) -> Stream:
    """Call this from Python. The seed is hashed, so that nearby seeds give unrelated streams."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@entry
def uniform(stream: Stream) -> float:
    """A number in [0, 1)."""
    bits = stream[0] + _STEP
    stream[0] = bits
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MIX
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MIX
    bits ^= bits >> np.uint64(31)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@entry
def below(stream: Stream, n: int) -> int:
    """A whole number from 0 to n − 1."""
    return int(uniform(stream) * n)
