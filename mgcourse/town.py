"""The town of one bus on which two chapters solve the sample's problem, and certify a plan."""

import numpy as np

from mgtutor import Scenarios, Study, load_study, make_case
from mgtutor.base.arrays import Array

BETA = 40  # the day-ahead price
BUY = 100  # the real-time price of a shortfall
V = 20  # the penalty on the square of shedding


def town(eta: float, sell: float = 0) -> Study:
    """The town with the ELNS limit `eta`. A surplus earns the price `sell`."""
    case = make_case(load=[9])
    return load_study(
        case, units="MW", elns_limit=eta, day_ahead=BETA, buy=BUY, sell=sell, shedding=V
    )


def town_days(d: Array, sell: float = 0) -> Scenarios:
    """One windless scenario for each demand in `d`."""
    demand = d.reshape(-1, 1)
    return Scenarios(demand, np.zeros_like(demand), BUY, sell)
