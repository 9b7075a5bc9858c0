"""Figures with sliders: recomputed in a live kernel, precomputed on the built site.

A widget needs a kernel and the site has none, so there an explorer becomes plain range inputs
that choose among frames drawn when the book is built.
"""

import html
import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping
from types import FunctionType
from typing import Any

import matplotlib.pyplot as plt

from mgcourse.figures import image_tag
from mgcourse.kernel import keep_listening, take_turns_with_cells
from mgtutor.base.errors import InputError

# The book's build sets this environment variable for the kernels that it starts.
SITE_FLAG = "MGTUTOR_SITE"
MAX_FRAMES = 60

# Frames are in itertools.product's order, so the sliders are the digits of the frame's index.
_ON_INPUT = (
    "let at = 0;"
    "for (const slider of this.querySelectorAll('input')) {"
    " const text = slider.dataset.texts.split('\\n')[slider.value];"
    " slider.setAttribute('aria-valuetext', text);"
    " slider.nextElementSibling.textContent = text;"
    " at = at * (Number(slider.max) + 1) + Number(slider.value); }"
    "this.querySelectorAll('img').forEach((frame, k) => { frame.hidden = k !== at; });"
)


class Slider:
    """The `values` that one argument can take, under a `label` that names the unit.

    The slider opens at `start`, or else at the first value. Values are numbers or words.

    >>> Slider("Wind (p.u.)", [0.0, 0.1 + 0.2, 0.6], start=0.3).position
    1
    """

    def __init__(self, label: str, values: Iterable[Any], start: Any = None) -> None:
        self.label = label
        self.values = list(values)
        self.texts = [_text(value) for value in self.values]
        if len(self.texts) < 2 or len(set(self.texts)) < len(self.texts):
            raise InputError(f"The slider '{label}' needs two or more values, all different.")
        if start is not None and _text(start) not in self.texts:
            raise InputError(f"The slider '{label}' cannot start at {start}: it has no such value.")
        self.position = 0 if start is None else self.texts.index(_text(start))


def explore(draw: Callable[..., str], /, **sliders: Slider) -> None:
    """Show a figure with one slider for each keyword argument of `draw`.

    `draw` makes one new figure and returns its alt text.
    """
    from IPython.display import HTML, display

    if not sliders:
        raise InputError("An explorer needs a slider: explore(draw, name=Slider(label, values)).")
    on_site = os.environ.get(SITE_FLAG) == "1"
    display(HTML(precomputed(draw, sliders)) if on_site else live(draw, sliders))


def precomputed(draw: Callable[..., str], sliders: Mapping[str, Slider]) -> str:
    """HTML that holds every frame and needs no kernel. An error in any frame is raised."""
    counts = [len(slider.values) for slider in sliders.values()]
    if math.prod(counts) > MAX_FRAMES:
        raise InputError(
            f"These sliders make {math.prod(counts)} frames, and the limit is {MAX_FRAMES}. "
            "Give them fewer values."
        )
    start = tuple(slider.position for slider in sliders.values())
    ranges = [range(count) for count in counts]
    frames = ""
    for positions in itertools.product(*ranges):
        frames += _frame(draw, sliders, positions, hidden=positions != start)
    inputs = "".join(_range_input(slider) for slider in sliders.values())
    return (
        f'<div class="mg-explorer mathjax_ignore" oninput="{html.escape(_ON_INPUT)}">'
        f"{inputs}{frames}</div>"
    )


def live(draw: Callable[..., str], sliders: Mapping[str, Slider]) -> Any:
    """A widget that calls `draw` whenever a slider moves."""
    import ipywidgets as widgets

    draw = _as_of_now(draw)
    controls = [
        widgets.SelectionSlider(
            options=slider.texts,
            index=slider.position,
            description=slider.label,
            continuous_update=False,
            style={"description_width": "initial"},
            layout={"width": "95%", "max_width": "600px"},
        )
        for slider in sliders.values()
    ]

    def frame() -> str:
        return _frame(draw, sliders, [control.index for control in controls])

    def redraw(_change: object) -> None:
        # Jupyter hides a callback's error in a log, which would leave a stale figure on show.
        try:
            picture.value = frame()
        except Exception as error:
            picture.value = f"<pre>{html.escape(f'{type(error).__name__}: {error}')}</pre>"

    picture = widgets.HTML(frame())
    for control in controls:
        control.observe(redraw, names="index")
        take_turns_with_cells(control.comm)
    keep_listening()
    return widgets.VBox([*controls, picture])


def _as_of_now(draw: Callable[..., str]) -> Callable[..., str]:
    """`draw`, tied to what the notebook's names mean at this moment.

    A slider moves long after its cell has run, when later cells have reused names such as H.
    """
    if not isinstance(draw, FunctionType):
        return draw
    notebook = draw.__globals__
    names = dict(notebook)

    def tied(old: FunctionType) -> FunctionType:
        new = FunctionType(old.__code__, names, old.__name__, old.__defaults__, old.__closure__)
        new.__kwdefaults__ = old.__kwdefaults__
        return new

    for name, value in notebook.items():
        if isinstance(value, FunctionType) and value.__globals__ is notebook:
            names[name] = tied(value)
    return tied(draw)


def _frame(
    draw: Callable[..., str],
    sliders: Mapping[str, Slider],
    positions: Iterable[int],
    hidden: bool = False,
) -> str:
    values = {name: sliders[name].values[at] for name, at in zip(sliders, positions, strict=True)}
    before = set(plt.get_fignums())
    try:
        alt = draw(**values)
        made = set(plt.get_fignums()) - before
        if len(made) != 1:
            raise InputError(
                "An explorer's function must make one new figure, with plt.subplots(), "
                "and must not show it."
            )
        return image_tag(plt.figure(made.pop()), alt, hidden=hidden)
    finally:
        for number in set(plt.get_fignums()) - before:
            plt.close(number)


def _range_input(slider: Slider) -> str:
    texts = "&#10;".join(map(html.escape, slider.texts))
    label = html.escape(slider.label)
    text = html.escape(slider.texts[slider.position])
    # Without autocomplete="off" a reload can restore the slider but not its frame.
    return (
        f'<label><span>{label}</span><input type="range" autocomplete="off" min="0" '
        f'max="{len(slider.values) - 1}" value="{slider.position}" aria-label="{label}" '
        f'aria-valuetext="{text}" data-texts="{texts}"><b aria-hidden="true">{text}</b></label>'
    )


def _text(value: Any) -> str:
    if isinstance(value, str):
        return " ".join(value.split())
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{round(value, 12) + 0.0:.4g}"  # adding zero turns -0.0 into 0.0
