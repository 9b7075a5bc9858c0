"""The MATLAB functions that case files call."""

import math
from collections.abc import Callable

import numpy as np

from mgreaders.matpower.workspace import Matrix, NotUnderstoodError, Workspace

_ELEMENTWISE = "sqrt abs exp log log10 sin cos tan asin acos atan isinf isnan".split()  # noqa: SIM905

# Functions of one matrix, whose result is no larger than it.
_SIMPLE: dict[str, Callable[[Matrix], Matrix | float]] = {
    **{name: getattr(np, name) for name in _ELEMENTWISE},
    "find": lambda x: (np.flatnonzero(x.T) + 1.0).reshape((1, -1) if len(x) == 1 else (-1, 1)),
    "max": lambda x: np.fmax.reduce(x, axis=int(len(x) == 1)) if x.size else x,
    "min": lambda x: np.fmin.reduce(x, axis=int(len(x) == 1)) if x.size else x,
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
    first, *rest = (argument.astype(float) for argument in arguments)
    match name, rest:
        case _, [] if name in _SIMPLE:
            return np.atleast_2d(_SIMPLE[name](first))
        case "size", [axis] if axis.size == 1:
            return np.array([[float(first.shape[workspace.positions(axis, 2)[0]])]])
        case "vertcat" | "horzcat", _:
            return workspace.join([first, *rest], int(name == "horzcat"))
        case "cat", _ if first.size == 1:
            return workspace.join(rest, workspace.positions(first, 2)[0])
        case "zeros" | "ones", _:
            return _tiled(np.array([[float(name == "ones")]]), [first, *rest], workspace)
        case "repmat", [_, *_]:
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
