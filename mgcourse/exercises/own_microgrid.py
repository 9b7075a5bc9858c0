"""Checks for the chapter on a site of one's own."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from mgcourse.checks import CORRECT, Answers, Exercise, Trials
from mgtutor import Plan, Scenarios, Study, dispatch_real_time, load_study, subgradient
from mgtutor.base.arrays import Array

_DEMAND = np.array([120.0, 730, 250])
_VALUE = np.array([30, 4, 0.2])


def _cloudy(in_outage: float = 500, up: float = 0.99, saved: float = 0.45) -> list[float]:
    """g and ν, if an outage sheds so much, and a planned kW then saves so much."""
    shed = (10 - 0.01 * in_outage) / up
    price = (0.30 - 0.01 * saved) / 0.99
    return [100 - shed, price - 0.20 - 0.001 * shed]


def _share_out(missing: float, demand: Array, value: Array, penalty: float) -> Answers:
    def cleared(slope: float, most: Array | float = demand) -> Array:
        """What each load sheds, at the price at which they shed just what is missing."""

        def shed(price: float) -> Array:
            return np.clip((price - value) / slope, 0, most)

        highest = value.max() + slope * missing
        return shed(brentq(lambda price: shed(price).sum() - missing, 0, highest))

    right = cleared(2 * penalty)
    in_order = cleared(slope=1e-7)
    return {
        CORRECT: right,
        "The slope of V * shed**2 is 2 * V * shed.": cleared(penalty),
        "A load cannot shed more than its demand.": cleared(2 * penalty, most=np.inf),
        "The order of value is not all. The penalty shares out a deep shortfall.": in_order,
        "Let the price rise high enough to shed the dearest load.": np.where(value < 10, right, 0),
        "The loads differ in value, so they do not share alike.": missing * demand / demand.sum(),
    }


def _least(mean: float, sigma: float, diesel: float, limit: float, q: float) -> Answers:
    supply = np.array([diesel, diesel + limit])  # with the grid down, and with it up
    a = (supply - mean) / sigma
    density = np.exp(-(a**2) / 2) / np.sqrt(2 * np.pi)
    down, up = sigma * (density - a * ndtr(-a))
    return {
        CORRECT: q * down + (1 - q) * up,
        "The site can also fall short while the grid is up.": q * down,
        "The grid is up for a share 1 - q of the time, not always.": q * down + up,
        "That is the chance of a shortfall. Find its mean size.": ndtr(-a) @ [q, 1 - q],
        "That is the shortfall of the mean net load.": sigma * np.maximum(-a, 0) @ [q, 1 - q],
    }


def _order(
    mean: float, sigma: float, prices: tuple[float, float, float], q: float, limit: float
) -> Answers:
    sell, beta, buy = prices
    short = (beta - sell) / (buy - sell)
    short_if_up = short / (1 - q)

    def order(chance: float, most: float = limit) -> float:
        """The order that falls short with this `chance`."""
        return min(mean - sigma * ndtri(chance), most)

    return {
        CORRECT: order(short_if_up),
        "In an outage the order is sold back, whatever the net load.": order(short),
        "The order must fit the connection.": order(short_if_up, np.inf),
        "An outage makes an order worth less, not more.": order((short - q) / (1 - q)),
        "That is the chance of a surplus. You need that of a shortfall.": order(1 - short_if_up),
    }


def _slopes(point: tuple[float, float, float], hours: Scenarios) -> Answers:
    p0, g, nu = point
    plan = Plan(p0, [g], nu)

    def slopes(study: Study, hours: Scenarios) -> list[float]:
        slope = subgradient(study, plan, hours)
        return [slope.p0, slope.g[0], slope.nu]

    campus = load_study("campus")
    by_p0, by_g, by_nu = slopes(campus, hours)
    pi = dispatch_real_time(campus.microgrid, plan, hours).lmp[:, 0]
    clipped = pi.clip(hours.sell_price, hours.buy_price)
    always_up = Scenarios(hours.demand, hours.wind, hours.buy_price, hours.sell_price)
    unlimited = load_study("campus", export_limit=1e4)
    return {
        CORRECT: [by_p0, by_g, by_nu],
        "An order saves the market's price, not the site's.": [0.14 - pi.mean(), by_g, by_nu],
        "In an outage the order is sold back.": [0.14 - clipped.mean(), by_g, by_nu],
        "A planned kW saves at most the price of redispatch.": [by_p0, 0.3 - pi.mean(), by_nu],
        "The slope in nu is the ELNS less its limit.": [by_p0, by_g, by_nu + 10],
        "In an outage the exchange is zero.": slopes(campus, always_up),
        "The site can export at most 200 kW.": slopes(unlimited, hours),
    }


def _plans() -> Trials:
    # Wide errors and frequent outages, so that a few hours reach every part of the merit order.
    changes = {"outage_chance": 0.15, "demand_spread": 0.6, "panels.spread": 0.9}
    wild = load_study("campus", **changes).sample(120, seed=0)
    clinic_dark = Scenarios([600, 730, 250], [0], buy_price=0.2, sell_price=0.08, outage=True)
    wild = Scenarios.join([wild, clinic_dark])
    return [(plan, wild) for plan in [(760, 0, 0.2), (600, 150, 0.05), (100, 390, 1)]]


EXERCISES = {
    1: Exercise(
        lambda: {
            CORRECT: _cloudy(),
            "Outages use up part of the limit.": _cloudy(in_outage=0),
            "That is the answer with no outages.": [90, 0.09],
            "In an outage a planned kW saves the price of redispatch.": _cloudy(saved=0),
            "Outages also change the price while the grid is up.": _cloudy(saved=0.30),
            "The grid is up in only 99% of hours, so each may shed a little more.": _cloudy(up=1),
            "That is right so far. Give four significant digits.": [94.9, 0.0934],
        },
        rtol=2e-4,
    ),
    2: Exercise(
        _share_out,
        lambda: [
            (500, _DEMAND, _VALUE, 0.0005),
            (1030, _DEMAND, _VALUE, 0.0005),
            (300, _DEMAND, np.array([1.0, 0.8, 0.5]), 0.002),
            (90, np.array([40.0, 100]), np.array([1.0, 2]), 0.02),
        ],
        atol=0.01,
    ),
    3: Exercise(_least, lambda: [(780, 137, 400, 800, 0.005), (300, 100, 280, 90, 0.2)]),
    4: lambda: {
        CORRECT: "same",
        "Would the site shed any more, or any less, at the old price?": "up",
        "That would need the clinic to be shed in some hours. Is it?": "down",
    },
    6: Exercise(
        _order,
        lambda: [
            (780, 137, (0.075, 0.14, 0.2), 0.005, 800),
            (200, 80, (0.05, 0.15, 0.3), 0.3, 500),
            (300, 100, (0.1, 0.13, 0.25), 0.1, 320),
        ],
    ),
    7: Exercise(_slopes, _plans, rtol=1e-3, atol=1e-4),
}
