"""The figure of a sweep."""

import math
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from mgcourse.plots import cost_label
from mgcourse.style import BLUE, GREY, INK, METHOD_COLOURS, plain
from mgtutor.analysis.sweep_result import Sweep, spell
from mgtutor.base.units import Units
from mgtutor.results.labels import ALL_LABELS

_MARKERS = dict(zip(ALL_LABELS, "os^Ds^D", strict=True))


def plot_sweep(sweep: Sweep) -> Figure:
    """The paper's Fig. 2, cost and ELNS against the swept value, with ν below.

    Bars are 95% intervals. A grey band marks a value at which no plan was found.
    """
    figure, (cost, elns, nu) = plt.subplots(3, sharex=True, figsize=(5.6, 6.8))
    numeric = all(type(p.value) in (int, float) and math.isfinite(p.value) for p in sweep)
    points = sorted(sweep, key=lambda point: point.value) if numeric else list(sweep)
    x = np.array([point.value for point in points] if numeric else range(len(points)), float)
    found = [point.comparison for point in points]

    for i, method in enumerate(dict.fromkeys(x for point in points for x in point.methods)):
        aside = 0 if numeric else 0.08 * (i - 1.5)  # so that the bars do not hide each other
        look: dict[str, Any] = {"color": METHOD_COLOURS[method], "marker": _MARKERS[method]}
        look |= {
            "ms": 5,
            "capsize": 2,
            "ls": "-" if numeric else "",
            "zorder": 2 + (method == "sa"),
        }
        for ax, name in ((cost, "cost"), (elns, "elns")):
            estimates = [getattr(c[method], name) if c and method in c else None for c in found]
            y, bars = np.transpose(
                [(e.mean, e.half_width) if e else [np.nan] * 2 for e in estimates]
            )
            ax.errorbar(x + aside, y, bars, label=ALL_LABELS[method], **look)
        if method == "sa":
            prices = [c["sa"].plan.price() if c else np.nan for c in found]
            nu.errorbar(x, prices, np.array([p.nu_half_width for p in points], float), **look)
    if sweep.assumed.steps:
        least = [point.least_elns.mean if point.least_elns else np.nan for point in points]
        elns.plot(x, least, color=BLUE, ls=":" * numeric, marker="x", label="least possible")
    limits = [c.elns_limit if c else np.nan for c in found]
    dashed: dict[str, Any] = {"color": INK, "ls": "--", "lw": 1.2, "zorder": 4, "label": "limit η"}
    if numeric:
        elns.plot(x, limits, marker="_", **dashed)
    else:
        elns.hlines(limits, x - 0.3, x + 0.3, **dashed)
    for i, place in enumerate(x[[c is None for c in found]]):
        for ax in (cost, elns, nu):
            ax.axvline(place, color=GREY, alpha=0.3, lw=8, label=None if i else "no plan")

    handles, labels = elns.get_legend_handles_labels()
    figure.legend(handles, labels, ncols=3, loc="outside upper center", columnspacing=1)
    if numeric and x[0] > 0 and x[-1] >= 100 * x[0]:
        nu.set_xscale("log")
    elif not numeric:
        names = [_short(spell(point.value)) for point in points]
        nu.set_xticks(x, names, rotation=20, ha="right", parse_math=False)
        nu.set_xlim(-0.5, len(x) - 0.5)
    unit = sweep.power_unit or sweep.assumed.units.power
    cost.set_ylabel(cost_label([c for c in found if c]))
    elns.set(ylabel=f"ELNS ({unit})", ylim=(-0.05 * (top := elns.get_ylim()[1]), top))
    price = Units(unit, sweep.assumed.units.currency).price
    nu.set(xlabel=plain(sweep.key), ylabel=plain(f"ν of SA ({price})"))
    return figure


def _short(text: str) -> str:
    """The end of a long label, which is where two paths differ."""
    return text if len(text) <= 24 else f"…{text[-23:]}"
