"""A figure for each kind of result."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from mgcourse.day_plots import plot_rivals
from mgcourse.network_plot import draw_network
from mgcourse.style import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    INK,
    METHOD_COLOURS,
    VERMILION,
    WIDTH,
    legend_above,
    plain,
)
from mgtutor.analysis.certificate import Certificate
from mgtutor.analysis.comparison import Comparison
from mgtutor.analysis.days.comparison import DayComparison
from mgtutor.analysis.frontier import Frontier
from mgtutor.base.arrays import Array
from mgtutor.cases.case import Case
from mgtutor.microgrid import Microgrid
from mgtutor.results.labels import LABELS
from mgtutor.results.solution import Solution
from mgtutor.study import Study

_MAX_GENERATORS = 5  # with more, a history shows only their sum
_MAX_DRAWN_BUSES = 40  # with more, flows are shown branch by branch


def plot_history(study: Study, solution: Solution) -> Figure:
    """The paper's Fig. 1: p0, g and ν by iteration: averages in bold, iterates faint."""
    m = study.microgrid
    history = solution.history
    figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(WIDTH, 5))
    k = np.arange(1, len(history.scenarios) + 1)
    marker = "o" if len(k) == 1 else ""  # a line of one point would not show
    faint = {"alpha": 0.2, "lw": 0.8}
    for path, style in ((history.iterates, faint), (history.averages, {})):
        curves = {"$p_0$": path.p0} | _generator_curves(m, path.g)
        for i, values in enumerate(curves.values()):
            top.plot(
                k, values, color=COLOURS[i], ls=DASHES[i % len(DASHES)], marker=marker, **style
            )
        bottom.plot(k, path.nu, color=INK, marker=marker, **style)
    top.set_ylabel(f"day-ahead plan ({m.power_unit})")
    bold = top.lines[len(curves) :]
    legend_above(top, columns=5, handles=bold, labels=list(curves))
    bottom.set(xlabel="iteration", ylabel=plain(f"price of reliability ν ({m.price_unit})"))
    return figure


def _generator_curves(m: Microgrid, g: Array) -> dict[str, Array]:
    if len(m.g_max) > _MAX_GENERATORS:
        return {"sum of $g$": g.sum(1)}
    curves = {}
    for unit, bus in enumerate(m.network.bus_ids[m.generator_bus]):
        label = plain(m.names_of("generator")[unit]) or f"$g_{{{bus}}}$"
        curves[label + " " * unit] = g[:, unit]  # the spaces keep two units at one bus apart
    return curves


def plot_comparison(comparison: Comparison) -> Figure:
    """Each method's expected cost and ELNS, with 95% intervals and the limit η.

    On a day it is `plot_day` for SA, with the other methods' level, risk and extra cost.
    """
    if isinstance(comparison, DayComparison):
        return plot_rivals(comparison)
    figure, (cost, elns) = plt.subplots(1, 2, sharey=True, figsize=(WIDTH, 2.8))
    for method, result in comparison.items():
        for ax, value in ((cost, result.cost), (elns, result.elns)):
            ax.barh(LABELS[method], value.mean, xerr=value.half_width, color=METHOD_COLOURS[method])
    elns.axvline(comparison.elns_limit, color=INK, ls="--", lw=1.2)
    elns.annotate("limit η", (comparison.elns_limit, 1), xycoords=("data", "axes fraction"),
                  ha="center", va="bottom")  # fmt: skip
    cost.invert_yaxis()
    cost.set_xlabel(cost_label([comparison]))
    elns.set(xlabel=f"ELNS ({comparison.power_unit})", xlim=(0, None))
    return figure


def cost_label(comparisons: list[Comparison]) -> str:
    """The label of a cost axis. It says so if an error bar is missing, which would look exact."""
    money = comparisons[0].units.currency if comparisons else "$"
    label = plain(f"expected cost ({money})")
    if all(result.cost.high < np.inf for results in comparisons for result in results.values()):
        return label
    return f"{label}\n± unknown: sample too small"


def plot_flows(case: Case) -> Figure:
    """A case's flows: on the drawn network if it is small, and otherwise branch by branch."""
    flows = case.flows()[case.in_service]
    network = case.network.first_lines(len(flows))  # without the ties between substations
    figure, ax = plt.subplots(figsize=(7, 4.8))
    if network.buses <= _MAX_DRAWN_BUSES:
        draw_network(network, flows, ax=ax, flow_format=".3g", substations=case.substations)
        ax.set_title("Flows (MW)")
    else:
        colours = np.where(np.abs(flows) > network.rating, VERMILION, BLUE).tolist()
        ax.vlines(np.flatnonzero(case.in_service) + 1, 0, flows, colors=colours, lw=1)
        ax.set(xlabel="branch row", ylabel="flow (MW)", title="Flows, with overloads in red")
    return figure


def plot_certificate(certificate: Certificate) -> Figure:
    """The least h of each replication, and the two bounds on the optimal cost."""
    figure, ax = plt.subplots()
    values = certificate.replications
    ax.plot(np.arange(1, len(values) + 1), values, "o", color=GREY, label="least h of a sample")
    ax.axhline(certificate.lower, color=BLUE, label="lower bound")
    if np.isfinite(certificate.upper):
        ax.axhline(certificate.upper, color=VERMILION, ls="--", label="upper bound")
    ax.set(xlabel="replication", ylabel=plain(f"cost ({certificate.assumed.units.currency})"))
    ax.ticklabel_format(useOffset=False)
    legend_above(ax, columns=3)
    return figure


def plot_frontier(frontier: Frontier) -> Figure:
    """The optimal cost against η, with a tangent of slope −ν at each point; then ν and LOLP."""
    figure, (top, middle, bottom) = plt.subplots(3, sharex=True, figsize=(WIDTH, 6.4))
    etas = frontier.limits
    cost = [estimate.mean for estimate in frontier.cost]
    reach = np.array([-1, 1]) * np.ptp(etas) / 25  # of a tangent, to each side of its point
    top.plot(etas, cost, "o-", label="optimal cost")
    for i, nu in enumerate(frontier.nu):
        label = "slope −ν" if i == 0 else None
        top.plot(etas[i] + reach, cost[i] - nu * reach, "--", color=VERMILION, lw=1.3, label=label)
    top.legend()
    top.set_ylabel(plain(f"cost ({frontier.assumed.units.currency})"))
    middle.plot(etas, frontier.nu, "o-", color=VERMILION)
    middle.set(ylabel=plain(f"ν ({frontier.assumed.units.price})"), ylim=(0, None))
    bottom.plot(etas, [estimate.mean for estimate in frontier.lolp], "o-", color=INK)
    bottom.set(xlabel=f"ELNS limit η ({frontier.power_unit})", ylabel="LOLP", ylim=(0, None))
    return figure
