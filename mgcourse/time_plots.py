"""Figures against time: a series with its gaps, and a backtest's running totals."""

import textwrap

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from mgcourse.style import BLUE, INK, METHOD_COLOURS, VERMILION, WIDTH, plain
from mgreaders.series import Series
from mgtutor.site.replay.ledger import Backtest

_DASHES = {
    "sa": "-",
    "sa_feedback": (0, (4, 1)),
    "mean": "--",
    "reserve": "-.",
    "worst_case": ":",
    "rule": "--",
    "mpc": "-.",
    "perfect_foresight": ":",
}


def plot_series(series: Series) -> Figure:
    """Each value as a step over its interval, with the gaps shaded."""
    figure, axes = plt.subplots()
    ends = series.stamps + series.lengths
    times = np.column_stack([series.stamps, ends]).ravel()
    values = np.repeat(series.values, 2)
    # Each value has two points. A NaN between two steps breaks the line at a gap.
    breaks = 2 * np.flatnonzero(ends[:-1] < series.stamps[1:]) + 2
    times = np.insert(times, breaks, times[breaks])
    values = np.insert(values, breaks, np.nan)
    axes.plot(times, values, color=BLUE, lw=1.5 if len(ends) < 1000 else 0.4)
    gaps = dates.date2num(series.gaps)
    if len(gaps):
        # The outline keeps one missing hour visible in a year.
        axes.broken_barh(
            [(start, end - start) for start, end in gaps], (0, 1), color=VERMILION, alpha=0.35,
            lw=0.8, transform=axes.get_xaxis_transform(), label="gap",
        )  # fmt: skip
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1))
    _time_axis(axes, "time (UTC)")
    axes.set_ylabel(textwrap.fill(series.name, 32, max_lines=3), parse_math=False)
    return figure


def plot_backtest(result: Backtest) -> Figure:
    """Running totals of cost, of the saving on the baseline, and of shedding beside the promise."""
    rows = result.settled
    h = result.step_hours
    baseline = result.baseline
    figure, (total, saved, shed) = plt.subplots(3, sharex=True, figsize=(WIDTH, 7))
    time = rows.index.tz_localize(None)
    money = plain(result.assumed.units.currency)
    for method, label in result.methods.items():
        style = {"color": METHOD_COLOURS[method], "ls": _DASHES[method]}
        cost = rows[f"{method}_cost"]
        total.plot(time, cost.cumsum(), label=label, **style)
        if method not in ("reserve", "worst_case"):  # they would flatten the others
            saved.plot(time, (rows[f"{baseline}_cost"] - cost).cumsum(), **style)
        shed.plot(time, h * rows[f"{method}_shed"].cumsum(), **style)
    promise = result.elns_limit * h * np.arange(1, len(rows) + 1)
    shed.plot(time, promise, color=INK, lw=1, label="promised: η each hour")
    total.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.45, 1), columnspacing=1)
    shed.legend(loc="upper left")
    for axes in (total, saved):
        if np.abs(axes.get_ylim()).max() >= 10_000:
            axes.yaxis.set_major_formatter(EngFormatter())
    total.set_ylabel(f"cost so far ({money})")
    saved.set_ylabel(f"saving on {result.methods.get(baseline, 'AM1').split()[0]} ({money})")
    shed.set_ylabel(f"not served ({result.energy_unit})")
    _time_axis(shed, "local time")
    return figure


def _time_axis(axes: Axes, label: str) -> None:
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    axes.set_xlabel(label)
