"""One look for every figure: readable on a phone, in dark mode and without colour vision."""

from typing import Any

import matplotlib as mpl
from cycler import cycler

# Okabe and Ito's palette, less the yellow, which is too faint on white.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
LIGHT_BLUE = "#56B4E9"
GREY = "#767676"
INK = "#222222"

COLOURS = [BLUE, VERMILION, GREEN, ORANGE, PURPLE, LIGHT_BLUE, GREY]

METHOD_COLOURS = {
    "sa": BLUE,
    "sa_feedback": PURPLE,
    "mean": VERMILION,
    "reserve": GREEN,
    "worst_case": ORANGE,
    "saa": PURPLE,
    "lshaped": LIGHT_BLUE,
    "rule": VERMILION,
    "mpc": GREEN,
    "perfect_foresight": GREY,
}

DASHES = ("-", "--", "-.", ":")

# In inches. A phone shows about 3.6, so a narrow figure keeps its text legible there.
WIDTH = 5.6

RC: dict = {
    "figure.figsize": (WIDTH, 3.5),
    "figure.dpi": 110,
    "figure.constrained_layout.use": True,
    "font.size": 11,
    "axes.titlesize": 11,
    "legend.fontsize": 10,
    # An opaque ground, so that dark text survives on a dark page.
    "figure.facecolor": "white",
    "axes.facecolor": "white",
    "savefig.facecolor": "white",
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E4E4E4",
    "lines.linewidth": 2.0,
    "legend.frameon": False,
    "image.cmap": "cividis",
}


def plain(text: str) -> str:
    """A name or a currency as a label, in which no dollar sign starts a formula."""
    return "".join(char if char.isprintable() else " " for char in text).replace("$", "\\$")


def legend_above(ax: Any, columns: int, **options: Any) -> None:
    """Put the legend over the axes, where it hides no data."""
    ax.legend(
        ncols=columns, loc="lower center", bbox_to_anchor=(0.5, 1), columnspacing=1, **options
    )


def use_style() -> None:
    """Give every later figure the book's look. For one figure, use ``plt.rc_context(RC)``."""
    mpl.rcParams.update(RC)
