"""The figure of a sweep."""

import math

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mgcourse.plots import cost_label
from mgcourse.style import BLUE, GREY, INK, METHOD_COLOURS, WIDTH, plain
from mgtutor.analysis.sweep_result import Sweep, SweepPoint, spell
from mgtutor.base.arrays import Array
from mgtutor.base.units import Units
from mgtutor.results.labels import ALL_LABELS

_MARKERS = dict(zip(ALL_LABELS, "os^Ds^D", strict=True))
_LONGEST_LABEL = 24


def plot_sweep(sweep: Sweep) -> Figure:
    """The paper's Fig. 2, cost and ELNS against the swept value, with ν below.

    Bars are 95% intervals. A grey band marks a value at which no plan was found.
    """
    figure, (cost, elns, nu) = plt.subplots(3, sharex=True, figsize=(WIDTH, 6.8))
    numeric = all(
        type(point.value) in (int, float) and math.isfinite(point.value) for point in sweep
    )
    if numeric:
        points = sorted(sweep, key=lambda point: point.value)
        x = np.array([point.value for point in points], float)
    else:
        points = list(sweep)
        x = np.arange(len(points), dtype=float)
    comparisons = [point.comparison for point in points]

    methods = dict.fromkeys(method for point in points for method in point.methods)
    for i, method in enumerate(methods):
        aside = 0 if numeric else 0.08 * (i - 1.5)  # so that the bars do not hide each other
        look = {
            "color": METHOD_COLOURS[method],
            "marker": _MARKERS[method],
            "ms": 5,
            "capsize": 2,
            "ls": "-" if numeric else "",
            "zorder": 3 if method == "sa" else 2,
        }
        for ax, measure in ((cost, "cost"), (elns, "elns")):
            means, half_widths = _estimates(points, method, measure)
            ax.errorbar(x + aside, means, half_widths, label=ALL_LABELS[method], **look)
        if method == "sa":
            prices = [found["sa"].plan.price() if found else np.nan for found in comparisons]
            half_widths = np.array([point.nu_half_width for point in points], float)
            nu.errorbar(x, prices, half_widths, **look)
    if sweep.assumed.steps:
        least = [point.least_elns.mean if point.least_elns else np.nan for point in points]
        elns.plot(
            x, least, color=BLUE, ls=":" if numeric else "", marker="x", label="least possible"
        )
    limits = [found.elns_limit if found else np.nan for found in comparisons]
    dashed = {"color": INK, "ls": "--", "lw": 1.2, "zorder": 4, "label": "limit η"}
    if numeric:
        elns.plot(x, limits, marker="_", **dashed)
    else:
        elns.hlines(limits, x - 0.3, x + 0.3, **dashed)
    failed = x[[found is None for found in comparisons]]
    for i, place in enumerate(failed):
        for ax in (cost, elns, nu):
            ax.axvline(place, color=GREY, alpha=0.3, lw=8, label="no plan" if i == 0 else None)

    handles, labels = elns.get_legend_handles_labels()
    figure.legend(handles, labels, ncols=3, loc="outside upper center", columnspacing=1)
    if not numeric:
        _name_values(nu, points)
    elif x[0] > 0 and x[-1] >= 100 * x[0]:
        nu.set_xscale("log")
    unit = sweep.power_unit or sweep.assumed.units.power
    cost.set_ylabel(cost_label([found for found in comparisons if found]))
    _, top = elns.get_ylim()
    elns.set(ylabel=f"ELNS ({unit})", ylim=(-0.05 * top, top))
    price = Units(unit, sweep.assumed.units.currency).price
    nu.set(xlabel=plain(sweep.key), ylabel=plain(f"ν of SA ({price})"))
    return figure


def _estimates(points: list[SweepPoint], method: str, measure: str) -> Array:
    """A row of means and a row of half-widths, with NaN where the method found no plan."""
    rows = np.full((2, len(points)), np.nan)
    for i, point in enumerate(points):
        if point.comparison and method in point.comparison:
            estimate = getattr(point.comparison[method], measure)
            rows[:, i] = estimate.mean, estimate.half_width
    return rows


def _name_values(ax: Axes, points: list[SweepPoint]) -> None:
    """Label the places 0, 1, ... with swept values that are not numbers."""
    names = []
    for point in points:
        name = spell(point.value)
        if len(name) > _LONGEST_LABEL:  # keep the end, which is where two paths differ
            name = f"…{name[1 - _LONGEST_LABEL :]}"
        names.append(name)
    ax.set_xticks(range(len(names)), names, rotation=20, ha="right", parse_math=False)
    ax.set_xlim(-0.5, len(names) - 0.5)
