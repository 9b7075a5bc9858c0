"""The figures of a day: its supply, its battery, its risk, and the price of stored energy."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mgcourse.style import (
    BLUE,
    DASHES,
    GREEN,
    GREY,
    INK,
    LIGHT_BLUE,
    METHOD_COLOURS,
    ORANGE,
    PURPLE,
    VERMILION,
    WIDTH,
    legend_above,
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

_PALE_PURPLE = "#E6BCD3"
_LEAST_SHARE = 1e-4  # of the peak demand: a smaller supply is not drawn


def plot_day(result: Assessment) -> Figure:
    """The day that `evaluate` judged: mean supply, the level as a fan, and the risk of shedding.

    For a `Policy`, the price of stored energy comes last.
    """
    schedule = _schedule_of(result)
    plan = schedule.plan
    if isinstance(plan, Policy) and plan.day.battery.energy > 0:
        figure, axes = _draw_day({"sa": schedule}, spare_panel=True)
        _draw_prices(axes[-1], plan.energy_prices())
    else:
        figure, axes = _draw_day({"sa": schedule}, spare_panel=False)
    _hours(axes[-1], schedule.times[-1])
    return figure


def plot_rivals(comparison: DayComparison) -> Figure:
    """SA's day with its rivals' mean level and risk, and what each costs beyond SA."""
    schedules = {method: _schedule_of(result) for method, result in comparison.items()}
    figure, axes = _draw_day(schedules, spare_panel=True)
    risk, costs = axes[-2:]
    for method, more in comparison.above_sa.items():
        if method != "sa":
            label = ALL_LABELS[method].replace(" ", "\n", 1)
            costs.barh(label, more.mean, xerr=more.half_width, color=METHOD_COLOURS[method])
    costs.axvline(0, color=INK, lw=1)
    costs.invert_yaxis()
    costs.locator_params("x", nbins=5)
    costs.set_xlabel(plain(f"cost beyond SA's, with shedding at ν ({comparison.units.currency})"))
    risk.set_xlabel("hour")
    return figure


def plot_energy_prices(prices: EnergyPrices) -> Figure:
    """The price of stored energy by hour and level, from `Policy.energy_prices`."""
    figure, ax = plt.subplots(figsize=(WIDTH, 3.6))
    _draw_prices(ax, prices)
    _hours(ax, prices.times[-1])
    return figure


def _schedule_of(result: Assessment) -> Schedule:
    schedule = getattr(result, "schedule", None)
    if schedule is None:
        raise InputError("This draws what mg.evaluate or mg.compare returns for a day.")
    return schedule


def _draw_day(schedules: Mapping[str, Schedule], spare_panel: bool) -> tuple[Figure, list[Axes]]:
    """Panels for SA's supply, the level if there is a battery, and the risk. A spare comes last."""
    sa = schedules["sa"]
    heights = {"supply": 2.2, "level": 1.5, "risk": 1.2, "spare": 1.6}
    if not sa.day.battery.energy:
        del heights["level"]
    if not spare_panel:
        del heights["spare"]
    size = WIDTH, 1.2 + 1.3 * sum(heights.values())
    ratios = list(heights.values())
    figure, axes = plt.subplots(len(ratios), figsize=size, height_ratios=ratios)
    panels = dict(zip(heights, axes, strict=True))
    _draw_supply(panels["supply"], sa)
    if "level" in panels:
        _draw_level(panels["level"], schedules)
    _draw_risk(panels["risk"], schedules)
    for name, ax in panels.items():
        if name != "spare":
            _hours(ax, sa.times[-1], label="")
    return figure, list(axes)


def _draw_level(ax: Axes, schedules: Mapping[str, Schedule]) -> None:
    """SA's level as a fan, and each method's mean."""
    sa = schedules["sa"]
    lowest, low, _, high, highest = sa.levels
    ax.fill_between(sa.times, lowest, highest, color=BLUE, alpha=0.2, lw=0, label="90% of days")
    ax.fill_between(sa.times, low, high, color=BLUE, alpha=0.35, lw=0, label="half of them")
    ax.set(ylabel=f"level ({sa.day.plant.units.energy})", ylim=(0, 1.04 * sa.day.battery.energy))
    for i, (method, schedule) in enumerate(schedules.items()):
        mean = np.append(schedule.day.battery.start, schedule.means["level"])
        label = "mean" if method == "sa" else ""
        ax.plot(
            schedule.times, mean, label=label, color=METHOD_COLOURS[method], ls=DASHES[i], lw=1.8
        )
    legend_above(ax, columns=3)


def _draw_risk(ax: Axes, schedules: Mapping[str, Schedule]) -> None:
    for i, (method, schedule) in enumerate(schedules.items()):
        label = ALL_LABELS[method].removeprefix("perfect ").split()[0]
        percent = 100 * schedule.means["lolp"]
        ax.stairs(
            percent,
            schedule.times,
            baseline=None,
            label=label,
            color=METHOD_COLOURS[method],
            ls=DASHES[i],
            lw=1.8,
        )
    if len(schedules) > 1:
        legend_above(ax, columns=4)
    ax.set(ylabel="chance of\nshedding (%)", ylim=(0, None))


def _draw_supply(ax: Axes, schedule: Schedule) -> None:
    means = schedule.means
    times = schedule.times
    supplies = [
        ("renewables", means["renewables"] - means["curtailed"], GREEN),
        ("grid", means["imported"], BLUE),
        ("generators", means["generation"], ORANGE),
        ("battery", means["discharge"], PURPLE),
        ("not served", means["shed"], VERMILION),
    ]
    uses = [
        ("charging", -means["charge"], _PALE_PURPLE),
        ("exported", -means["exported"], LIGHT_BLUE),
        ("dumped", -means["dumped"], GREY),
    ]
    for parts in (supplies, uses):
        base = np.zeros(len(times) - 1)
        for label, power, colour in parts:
            if np.abs(power).max() > _LEAST_SHARE * means["demand"].max():
                ax.stairs(base + power, times, baseline=base, fill=True, color=colour, label=label)
            base = base + power
    ax.stairs(means["demand"], times, baseline=None, color=INK, lw=1.8, label="demand")
    ax.set_ylabel(f"mean power ({schedule.day.plant.power_unit})")
    legend_above(ax, columns=4, handlelength=1, handletextpad=0.4)


def _draw_prices(ax: Axes, prices: EnergyPrices) -> None:
    w = prices.w
    median = np.median(w)
    floor = max(w.min(), median / 4)
    # An almost empty battery can be worth a hundred times a full one, hence the logarithm.
    logarithmic = median > 0 and w.max() > 4 * median
    norm = Normalize()
    if logarithmic:
        norm = LogNorm(floor, w.max(), clip=True)
        w = np.maximum(w, floor)
    times = np.append(0, prices.times) + prices.times[0] / 2  # each is for the end of its step
    mesh = ax.pcolormesh(times, prices.edges, w.T, norm=norm, rasterized=True)
    bar = ax.figure.colorbar(mesh, ax=ax, location="top", aspect=40)
    bar.set_label(plain(f"price of stored energy ({prices.units.price})"))
    if logarithmic:
        ticks_a_decade = (1, 2, 5) if w.max() < 500 * floor else (1,)
        bar.ax.xaxis.set_major_locator(LogLocator(subs=ticks_a_decade))
        bar.ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: short(value)))
        bar.ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_ylabel(f"level ({prices.units.energy})")
    ax.grid(False)


def _hours(ax: Axes, end: float, label: str = "hour") -> None:
    ax.set(xlim=(0, end), xlabel=label)
    ax.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 3, 6, 10], integer=True))
