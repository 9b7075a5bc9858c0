"""The MATLAB functions that case files call."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from mgreaders.matpower.workspace import Matrix, NotUnderstoodError, Workspace

_ELEMENTWISE = "sqrt abs exp log log10 sin cos tan asin acos atan isinf isnan".split()  # noqa: SIM905


def _extreme(pick: np.ufunc, x: Matrix) -> Matrix:
    """MATLAB's max or min: along a single row, and otherwise down each column."""
    return pick.reduce(x, axis=1 if len(x) == 1 else 0) if x.size else x


# Functions of one matrix, whose result is no larger than it.
_SIMPLE: dict[str, Callable[[Matrix], Matrix | float]] = {
    **{name: getattr(np, name) for name in _ELEMENTWISE},
    "find": lambda x: (np.flatnonzero(x.T) + 1.0).reshape((1, -1) if len(x) == 1 else (-1, 1)),
    "max": partial(_extreme, np.fmax),
    "min": partial(_extreme, np.fmin),
    "size": lambda x: np.array(x.shape, dtype=float),
    "length": lambda x: float(max(x.shape) if x.size else 0),
    "numel": lambda x: float(x.size),
    **dict.fromkeys(("height", "rows"), lambda x: float(len(x))),
    **dict.fromkeys(("width", "columns"), lambda x: float(x.shape[1])),
}
FUNCTIONS = {*_SIMPLE, "zeros", "ones", "repmat", "cat", "vertcat", "horzcat"}


def call(name: str, arguments: list[Matrix], workspace: Workspace) -> Matrix:
    """The value of one of `FUNCTIONS`."""
    workspace.spend(values=sum(argument.size for argument in arguments))
    arguments = [argument.astype(float) for argument in arguments]
    first, *rest = arguments
    if name in _SIMPLE and not rest:
        return np.atleast_2d(_SIMPLE[name](first))
    if name == "size" and len(rest) == 1 and rest[0].size == 1:
        [axis] = workspace.positions(rest[0], 2)
        return np.array([[float(first.shape[axis])]])
    if name in ("vertcat", "horzcat"):
        return workspace.join(arguments, axis=0 if name == "vertcat" else 1)
    if name == "cat" and first.size == 1:
        return workspace.join(rest, axis=workspace.positions(first, 2)[0])
    if name in ("zeros", "ones"):
        return _tiled(np.array([[1.0 if name == "ones" else 0.0]]), arguments, workspace)
    if name == "repmat" and rest:
        return _tiled(first, rest, workspace)
    raise NotUnderstoodError(f"`{name}` is not understood with these arguments")


def _tiled(tile: Matrix, counts: list[Matrix], workspace: Workspace) -> Matrix:
    given = np.concatenate([count.ravel() for count in counts])
    if len(given) not in (1, 2) or not ((given >= 0) & (given % 1 == 0)).all():
        raise NotUnderstoodError("a size needs one or two whole numbers")
    times = np.resize(given, 2)
    # An empty matrix with very many rows is work too, once `:` counts them.
    workspace.spend(values=math.prod(np.maximum(times, 1) * np.maximum(tile.shape, 1)))
    return np.tile(tile, times.astype(int))
