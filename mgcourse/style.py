"""One look for every figure: readable on a phone, in dark mode and without colour vision."""

from typing import Any

import matplotlib as mpl
from cycler import cycler

# Okabe and Ito's palette, less the yellow, which is too faint on white.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, LIGHT_BLUE, GREY, INK = "#CC79A7", "#56B4E9", "#767676", "#222222"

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

RC: dict[Any, Any] = {
    # A phone shows about 3.6 inches, so a narrow figure keeps its text legible there.
    "figure.figsize": (5.6, 3.5),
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


def use_style() -> None:
    """Give every later figure the book's look. For one figure, use ``plt.rc_context(RC)``."""
    mpl.rcParams.update(RC)
