"""The figure of a plan: who supplies the load, and how often it is shed."""

from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mgcourse.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    INK,
    LIGHT_BLUE,
    ORANGE,
    PURPLE,
    VERMILION,
    WIDTH,
    plain,
)
from mgtutor.base.arrays import Array, BoolArray, Seed
from mgtutor.base.tables import short
from mgtutor.base.units import HOURS_A_YEAR
from mgtutor.fast.dispatch import dispatch_real_time
from mgtutor.first_stage import Plan
from mgtutor.microgrid import Microgrid, check_feasible
from mgtutor.results.outcome import SHED_ROUNDING, Outcome
from mgtutor.scenarios import Scenarios
from mgtutor.study import Study, sample_unit

_DASHES = ("-", "--", "-.", ":", (0, (5, 1)))
_LEAST_SHARE = 1e-5  # of the site's scale of power: a smaller supply gets no bar
_LONGEST_LABEL = 24


class _Share(NamedTuple):
    """The power of one source or load in each scenario, and how it is drawn."""

    label: str
    power: Array
    colour: str


def plot_supply(study: Study, plan: Plan, seed: Seed = 0) -> Figure:
    """The mean supply in each kind of hour, and for how many hours a year each load is shed."""
    m = study.microgrid
    check_feasible(m, plan)
    scenarios = Scenarios.join(study.stream(2 * sample_unit(study), seed, sobol=True))
    outcome = dispatch_real_time(m, plan, scenarios)
    figure, (top, bottom) = plt.subplots(2, figsize=(WIDTH, 6.4), layout="constrained")
    supplies = _supplies(m, plan, scenarios, outcome)
    _draw_supply(top, m, supplies, sheds=outcome.sheds_load(m), outage=scenarios.outage)
    _draw_shedding(bottom, m, outcome)
    return figure


def _supplies(m: Microgrid, plan: Plan, xi: Scenarios, outcome: Outcome) -> list[_Share]:
    """The parts that add up to the demand."""
    wind = xi.wind - outcome.taken["curtail"]
    generation = plan.g + outcome.redispatch
    supplies = [
        *_by_name(m, "renewable", wind, unnamed="wind", colours=[GREEN, LIGHT_BLUE]),
        _Share("grid", plan.p0 + outcome.trade, BLUE),
        *_by_name(m, "generator", generation, unnamed="generators", colours=[ORANGE, PURPLE]),
    ]
    rest = xi.demand.sum(1) - outcome.total_shed - sum(supply.power for supply in supplies)
    supplies.append(_Share("other, or dumped", rest, GREY))
    supplies.append(_Share("not served", outcome.total_shed, VERMILION))
    return supplies


def _draw_supply(
    ax: Axes, m: Microgrid, supplies: list[_Share], sheds: BoolArray, outage: BoolArray
) -> None:
    kinds = {"all served": ~sheds & ~outage, "some shed": sheds & ~outage, "outage": outage}
    kinds = {name: rows for name, rows in kinds.items() if rows.any()}
    names = [
        f"{name}\n{short(HOURS_A_YEAR * rows.mean(), 2)} h a year" for name, rows in kinds.items()
    ]
    left = right = np.zeros(len(kinds))  # where the bars so far end: exports stack to the left
    bars = {}
    for label, power, colour in supplies:
        means = np.array([power[rows].mean() for rows in kinds.values()])
        if np.abs(means).max() > _LEAST_SHARE * m.power_scale:
            start = np.where(means < 0, left, right)
            hatch = "///" if colour == VERMILION else ""
            bar = ax.barh(
                names, means, height=0.7, left=start, color=colour, hatch=hatch, ec="white"
            )
            bars[bar] = label
            left = left + np.minimum(means, 0)
            right = right + np.maximum(means, 0)
    ax.invert_yaxis()
    ax.grid(axis="y", visible=False)
    ax.set_xlabel(f"mean supply ({m.power_unit})")
    _legend(ax, bars)


def _draw_shedding(ax: Axes, m: Microgrid, outcome: Outcome) -> None:
    loads = _by_name(
        m, "load", outcome.taken["shed"], unnamed="the case's load", colours=COLOURS[:4]
    )
    curves = [_Share("all load", outcome.total_shed, INK)]
    if len(loads) > 1:
        curves += loads
    lines = {}
    for i, (label, shed, colour) in enumerate(curves):
        # A duration curve: so much or more is shed for so many hours.
        worst = -np.sort(-shed[shed > SHED_ROUNDING * m.power_scale])
        hours = HOURS_A_YEAR * np.arange(1, len(worst) + 1) / len(shed)
        if len(worst):  # the curve ends by dropping to zero
            hours = np.append(hours, hours[-1])
            worst = np.append(worst, 0)
        else:
            label = f"never seen: {label}"
        (line,) = ax.plot(hours, worst, color=colour, ls=_DASHES[i], lw=1.6)
        lines[line] = label
    ax.set(
        xscale="log", xlim=(1, HOURS_A_YEAR), ylim=(0, None), ylabel=f"load shed ({m.power_unit})"
    )
    if HOURS_A_YEAR * outcome.sheds_load(m).mean() < 1:
        ax.text(
            0.5,
            0.5,
            "Load is shed for less than\nan hour a year.",
            ha="center",
            transform=ax.transAxes,
        )
    ax.set_xticks([1, 10, 100, 1000], ["1", "10", "100", "1,000"])
    ax.set_xlabel("hours a year with at least so much shed")
    _legend(ax, lines)


def _by_name(
    m: Microgrid, kind: str, values: Array, unnamed: str, colours: list[str]
) -> list[_Share]:
    """`values` summed by device name, largest first. The smallest share the last colour."""
    names = np.array([name or unnamed for name in m.names_of(kind)], str)
    powers = {str(name): values[:, names == name].sum(1) for name in dict.fromkeys(names)}
    order = sorted(powers, key=lambda name: -powers[name].mean())
    parts = [
        _Share(name, powers[name], colour) for name, colour in zip(order, colours, strict=False)
    ]
    if len(order) > len(colours):
        others = np.sum([powers[name] for name in order[len(colours) - 1 :]], axis=0)
        parts[-1] = _Share(f"other {kind}s", others, colours[-1])
    return parts


def _legend(ax: Axes, entries: dict) -> None:
    labels = []
    for label in entries.values():
        if len(label) > _LONGEST_LABEL:
            label = f"{label[: _LONGEST_LABEL - 1]}…"
        labels.append(plain(label))
    columns = 3 if all(len(label) <= 12 for label in labels) else 2
    ax.legend(entries, labels, ncols=columns, loc="lower center", bbox_to_anchor=(0.45, 1))
