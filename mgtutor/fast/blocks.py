"""The first stage as a QP solver takes it: p0, and the output of each smooth block of the costs."""

import numpy as np

from mgtutor.base.arrays import Array
from mgtutor.fast.interior_point import Variables
from mgtutor.first_stage import FirstStage


def in_blocks(first: FirstStage) -> tuple[Variables, Array]:
    """Those variables v, and the matrix that gives x = `first.least_supply` + matrix·v."""
    blocks = first.blocks
    variables = Variables(
        price=np.append(first.costs.linear[0], blocks.price),
        slope=np.append(0, blocks.slope),
        lower=np.append(first.lower[0], 0 * blocks.width),
        upper=np.append(first.upper[0], blocks.width),
    )
    return variables, np.eye(len(first.bus))[:, np.append(0, blocks.unit)]
