"""The figures of a day: its supply, its battery, its risk, and the price of stored energy."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mgcourse.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    LIGHT_BLUE,
    METHOD_COLOURS,
    ORANGE,
    PURPLE,
    VERMILION,
    plain,
)
from mgtutor.analysis.days.comparison import DayComparison
from mgtutor.analysis.days.schedule import Schedule
from mgtutor.base.errors import InputError
from mgtutor.base.tables import short
from mgtutor.day.results import EnergyPrices
from mgtutor.results.assessment import Assessment
from mgtutor.results.labels import ALL_LABELS
from mgtutor.storage import Policy

_DASHES = ("-", "--", "-.", ":")
_ABOVE: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "columnspacing": 1}


def plot_day(result: Assessment) -> Figure:
    """The day that `evaluate` judged: mean supply, the level as a fan, and the risk of shedding.

    For a `Policy`, the price of stored energy comes last.
    """
    schedule = _schedule_of(result)
    priced = isinstance(plan := schedule.plan, Policy) and plan.day.battery.energy > 0
    figure, axes = _draw_day({"sa": schedule}, extra=priced)
    if isinstance(plan, Policy) and priced:
        _draw_prices(axes[-1], plan.energy_prices())
    _hours(axes[-1], schedule.times[-1])
    return figure


def plot_rivals(comparison: DayComparison) -> Figure:
    """SA's day with its rivals' mean level and risk, and what each costs beyond SA."""
    figure, axes = _draw_day({name: _schedule_of(x) for name, x in comparison.items()}, extra=True)
    for method, more in [*comparison.above_sa.items()][1:]:
        look: dict[str, Any] = {"xerr": more.half_width, "color": METHOD_COLOURS[method]}
        axes[-1].barh(ALL_LABELS[method].replace(" ", "\n", 1), more.mean, **look)
    axes[-1].axvline(0, color=INK, lw=1)
    axes[-1].invert_yaxis()
    axes[-1].locator_params("x", nbins=5)
    label = f"cost beyond SA's, with shedding at ν ({comparison.units.currency})"
    axes[-1].set_xlabel(plain(label))
    axes[-2].set_xlabel("hour")
    return figure


def plot_energy_prices(prices: EnergyPrices) -> Figure:
    """The price of stored energy by hour and level, from `Policy.energy_prices`."""
    figure, ax = plt.subplots(figsize=(5.6, 3.6))
    _draw_prices(ax, prices)
    _hours(ax, prices.times[-1])
    return figure


def _schedule_of(result: Assessment) -> Schedule:
    if (schedule := getattr(result, "schedule", None)) is None:
        raise InputError("This draws what mg.evaluate or mg.compare returns for a day.")
    return schedule


def _draw_day(schedules: Mapping[str, Schedule], extra: bool) -> tuple[Figure, list[Axes]]:
    first = next(iter(schedules.values()))
    stores = first.day.battery.energy > 0
    units = first.day.plant.units
    heights = [2.2, *[1.5] * stores, 1.2, *[1.6] * extra]
    size = 5.6, 1.2 + 1.3 * sum(heights)
    figure, grid = plt.subplots(len(heights), figsize=size, height_ratios=heights)
    supply = grid[0]
    level = grid[1]
    risk = grid[1 + stores]
    _draw_supply(supply, first)
    if stores:
        for low, high, alpha, label in ((0, 4, 0.2, "90% of days"), (1, 3, 0.35, "half of them")):
            band = first.times, first.levels[low], first.levels[high]
            level.fill_between(*band, color=BLUE, alpha=alpha, lw=0, label=label)
        level.set(ylabel=f"level ({units.energy})", ylim=(0, 1.04 * first.day.battery.energy))
    for (method, x), dashes in zip(schedules.items(), _DASHES, strict=False):
        look: dict[str, Any] = {"color": METHOD_COLOURS[method], "ls": dashes, "lw": 1.8}
        if stores:
            mean = np.append(x.day.battery.start, x.means["level"])
            level.plot(x.times, mean, label="mean" * (method == "sa"), **look)
        label = ALL_LABELS[method].removeprefix("perfect ").split()[0]
        risk.stairs(100 * x.means["lolp"], x.times, baseline=None, label=label, **look)
    if stores:
        level.legend(ncols=3, **_ABOVE)
    if len(schedules) > 1:
        risk.legend(ncols=4, **_ABOVE)
    risk.set(ylabel="chance of\nshedding (%)", ylim=(0, None))
    for ax in grid[: 2 + stores]:
        _hours(ax, first.times[-1], label="")
    return figure, list(grid)


def _draw_supply(ax: Axes, schedule: Schedule) -> None:
    x = schedule.means
    times = schedule.times
    supplies = [
        ("renewables", x["renewables"] - x["curtailed"], GREEN),
        ("grid", x["imported"], BLUE),
        ("generators", x["generation"], ORANGE),
        ("battery", x["discharge"], PURPLE),
        ("not served", x["shed"], VERMILION),
    ]
    uses = [
        ("charging", -x["charge"], "#E6BCD3"),
        ("exported", -x["exported"], LIGHT_BLUE),
        ("dumped", -x["dumped"], GREY),
    ]
    for parts in (supplies, uses):
        base = np.zeros(len(times) - 1)
        for label, power, colour in parts:
            if np.abs(power).max() > 1e-4 * x["demand"].max():
                ax.stairs(base + power, times, baseline=base, fill=True, color=colour, label=label)
            base = base + power
    ax.stairs(x["demand"], times, baseline=None, color=INK, lw=1.8, label="demand")
    ax.set_ylabel(f"mean power ({schedule.day.plant.power_unit})")
    ax.legend(ncols=4, handlelength=1, handletextpad=0.4, **_ABOVE)


def _draw_prices(ax: Axes, prices: EnergyPrices) -> None:
    # An almost empty battery can be worth a hundred times a full one, hence the logarithm.
    w = prices.w
    wide = w.max() > 4 * np.median(w) > 0
    floor = max(w.min(), np.median(w) / 4)
    norm = LogNorm(floor, w.max(), clip=True) if wide else Normalize()
    times = np.append(0, prices.times) + prices.times[0] / 2  # each is for the end of its step
    cells = times, prices.edges, np.maximum(w, floor).T if wide else w.T
    mesh = ax.pcolormesh(*cells, norm=norm, rasterized=True)
    bar = ax.get_figure().colorbar(mesh, ax=ax, location="top", aspect=40)  # type: ignore[union-attr]
    bar.set_label(plain(f"price of stored energy ({prices.units.price})"))
    if wide:
        bar.ax.xaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if w.max() < 500 * floor else (1,))
        )
        bar.ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: short(value)))
        bar.ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_ylabel(f"level ({prices.units.energy})")
    ax.grid(False)


def _hours(ax: Axes, end: float, label: str = "hour") -> None:
    ax.set(xlim=(0, end), xlabel=label)
    ax.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 3, 6, 10], integer=True))
