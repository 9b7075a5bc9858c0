"""The figure of a plan: who supplies the load, and how often it is shed."""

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
    plain,
)
from mgtutor.base.arrays import Array, Seed
from mgtutor.base.tables import short
from mgtutor.base.units import HOURS_A_YEAR
from mgtutor.fast.dispatch import dispatch_real_time
from mgtutor.first_stage import Plan
from mgtutor.microgrid import Microgrid, check_feasible
from mgtutor.results.outcome import SHED_ROUNDING, Outcome
from mgtutor.scenarios import Scenarios
from mgtutor.study import Study, sample_unit

_DASHES = ("--", "-.", ":", (0, (5, 1)))


def plot_supply(study: Study, plan: Plan, seed: Seed = 0) -> Figure:
    """The mean supply in each kind of hour, and for how many hours a year each load is shed."""
    check_feasible(m := study.microgrid, plan)
    scenarios = Scenarios.join(study.stream(2 * sample_unit(study), seed, sobol=True))
    outcome = dispatch_real_time(m, plan, scenarios)
    figure, (top, bottom) = plt.subplots(2, figsize=(5.6, 6.4), layout="constrained")
    _draw_supply(top, m, plan, scenarios, outcome)
    _draw_shedding(bottom, m, outcome)
    return figure


def _draw_supply(ax: Axes, m: Microgrid, plan: Plan, xi: Scenarios, outcome: Outcome) -> None:
    exchange = plan.p0 + outcome.trade
    sheds = outcome.sheds_load(m)
    renewables = _by_name(m, "renewable", xi.wind - outcome.taken["curtail"], "wind", 2)
    generators = _by_name(m, "generator", plan.g + outcome.redispatch, "generators", 2)
    rest = xi.demand.sum(1) - exchange - outcome.total_shed
    rest -= sum(x for _, x in [*renewables, *generators])
    parts = [
        *((*part, colour) for part, colour in zip(renewables, (GREEN, LIGHT_BLUE), strict=False)),
        ("grid", exchange, BLUE),
        *((*part, colour) for part, colour in zip(generators, (ORANGE, PURPLE), strict=False)),
        ("other, or dumped", rest, GREY),
        ("not served", outcome.total_shed, VERMILION),
    ]
    kinds = {
        "all served": ~sheds & ~xi.outage,
        "some shed": sheds & ~xi.outage,
        "outage": xi.outage,
    }
    kinds = {name: rows for name, rows in kinds.items() if rows.any()}
    names = [
        f"{name}\n{short(HOURS_A_YEAR * rows.mean(), 2)} h a year" for name, rows in kinds.items()
    ]
    ends = np.zeros((2, len(kinds)))
    bars = {}
    for label, values, colour in parts:
        means = np.array([values[rows].mean() for rows in kinds.values()])
        if np.abs(means).max() > 1e-5 * m.power_scale:
            side = (means < 0) * 1, np.arange(len(kinds))  # exports stack to the left
            hatch = "///" if colour == VERMILION else ""
            bar = ax.barh(names, means, 0.7, ends[side], color=colour, hatch=hatch, ec="white")
            bars[bar] = label
            ends[side] = ends[side] + means
    ax.invert_yaxis()
    ax.grid(axis="y", visible=False)
    ax.set_xlabel(f"mean supply ({m.power_unit})")
    _legend(ax, bars)


def _draw_shedding(ax: Axes, m: Microgrid, outcome: Outcome) -> None:
    loads = _by_name(m, "load", outcome.taken["shed"], "the case's load", len(_DASHES))
    lines = {}
    for i, (label, shed) in enumerate(
        [("all load", outcome.total_shed), *loads * (len(loads) > 1)]
    ):
        # A duration curve: so much or more is shed for so many hours.
        worst = -np.sort(-shed[shed > SHED_ROUNDING * m.power_scale])
        hours = HOURS_A_YEAR * np.arange(1, len(worst) + 1) / len(shed)
        colour, dashes = (COLOURS[i - 1], _DASHES[i - 1]) if i else (INK, "-")
        (line,) = ax.plot(
            np.append(hours, hours[-1:]),
            np.pad(worst, (0, min(len(worst), 1))),
            color=colour,
            ls=dashes,
            lw=1.6,
        )
        lines[line] = label if len(worst) else f"never seen: {label}"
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
    m: Microgrid, kind: str, values: Array, unnamed: str, most: int
) -> list[tuple[str, Array]]:
    """`values` summed by device name, largest first. Beyond `most`, the smallest are merged."""
    names = np.array([name or unnamed for name in m.names_of(kind)], str)
    parts = [(str(name), values[:, names == name].sum(1)) for name in dict.fromkeys(names)]
    parts.sort(key=lambda part: -part[1].mean())
    if len(parts) > most:
        parts[most - 1 :] = [(f"other {kind}s", np.sum([x for _, x in parts[most - 1 :]], axis=0))]
    return parts


def _legend(ax: Axes, entries: dict) -> None:
    labels = [plain(label if len(label) <= 24 else f"{label[:23]}…") for label in entries.values()]
    columns = 3 if max(map(len, labels), default=0) <= 12 else 2
    ax.legend(entries, labels, ncols=columns, loc="lower center", bbox_to_anchor=(0.45, 1))
