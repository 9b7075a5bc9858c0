"""Array types, two sums, and the checks that numbers from a caller pass on their way in."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mgreaders.arrays import Array as Array
from mgreaders.arrays import BoolArray as BoolArray
from mgreaders.arrays import IntArray as IntArray
from mgtutor.base.errors import InputError

Seed = int | np.random.Generator | np.random.SeedSequence | None
Progress = Callable[[int], object]
"""Called with the amount of work just finished, as ``tqdm().update`` is."""


def finite_array(values: ArrayLike, name: str) -> Array:
    """`values` as floats, or an error that says which input holds something else."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers only, in rows of equal length.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity; every value must be a finite number.")
    return array


def check_count(count: int, name: str, most: int, least: int = 1) -> int:
    """`count`, if it is a whole number within its limits."""
    whole = isinstance(count, int | np.integer) and not isinstance(count, bool)
    if not whole or not least <= count <= most:
        raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {count}.")
    return int(count)


def check_share(share: float, name: str) -> None:
    """Refuse a share that is not strictly between 0 and 1."""
    if not 0 < finite_array(share, name) < 1:
        raise InputError(f"{name} is a share and must lie between 0 and 1, not {share}.")


def random_generator(seed: Seed) -> np.random.Generator:
    """NumPy's generator for `seed`; a generator is passed through."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}.") from None


def power_of_two(x: float) -> int:
    """The largest power of two that is at most `x`, or 1. Sobol points are most even in those."""
    return 2 ** int(np.log2(max(x, 1)))


def row_sums(values: Array) -> Array:
    """``values.sum(1)``, several times faster when the rows are short."""
    return values.dot(np.ones(values.shape[1]))


def zero_unless(keep: BoolArray, values: Array) -> Array:
    """``np.where(keep, values, 0)`` for finite `values`, several times faster."""
    return values * keep


def sum_by(group: IntArray, values: Array, groups: int) -> Array:
    """Add up the columns of `values` that share a `group`, giving shape (n, groups)."""
    if len(group) * groups <= 20_000:  # up to here a dense product is the quicker
        return values.dot((group[:, None] == np.arange(groups)).astype(float))
    flat = np.arange(len(values))[:, None] * groups + group
    sums = np.bincount(flat.ravel(), values.ravel(), len(values) * groups)
    return sums.astype(float, copy=False).reshape(-1, groups)
