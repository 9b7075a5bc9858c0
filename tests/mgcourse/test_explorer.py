import re

import matplotlib.pyplot as plt
import pytest

from mgcourse.explorer import live, precomputed
from mgtutor import InputError
from mgtutor.teach import Slider, show


def draw(a, b=0):
    plt.figure(figsize=(1, 1)).text(0, 0.5, str(1 / a + b))
    return f"a={a} b={b}"


def test_the_site_gets_every_frame_and_shows_the_starting_one():
    page = precomputed(draw, {"a": Slider("A", [1, 2], start=2), "b": Slider("B", [3, 4])})
    images = re.findall(r'<img [^>]*alt="([^"]*)"([^>]*)>', page)
    assert [alt for alt, _ in images] == ["a=1 b=3", "a=1 b=4", "a=2 b=3", "a=2 b=4"]
    assert [alt for alt, rest in images if " hidden " not in rest] == ["a=2 b=3"]


def test_labels_stay_text():
    assert "<i>" not in precomputed(draw, {"a": Slider('"><i>', [1, 2])})


def test_an_error_in_any_frame_is_raised_and_leaves_no_figure():
    before = plt.get_fignums()
    with pytest.raises(ZeroDivisionError):
        precomputed(draw, {"a": Slider("A", [1, 0])})
    assert plt.get_fignums() == before


def test_a_live_slider_redraws_and_shows_an_error():
    slider, picture = live(draw, {"a": Slider("A", [1, 2, 0])}).children
    assert 'alt="a=1 b=0"' in picture.value
    slider.index = 1
    assert 'alt="a=2 b=0"' in picture.value
    slider.index = 2
    assert "ZeroDivisionError" in picture.value


def test_later_cells_do_not_change_a_live_explorer():
    notebook = {"draw": draw, "H": 3}
    exec("def helper(): return H\ndef frame(a): return draw(a, helper())", notebook)
    slider, picture = live(notebook["frame"], {"a": Slider("A", [1, 2])}).children
    notebook["H"] = 14
    slider.index = 1
    assert 'alt="a=2 b=3"' in picture.value


@pytest.mark.parametrize(
    ("attempt", "says"),
    [
        (lambda: Slider("A", [1]), "two or more"),
        (lambda: Slider("A", [1, 2], start=3), "cannot start"),
        (lambda: precomputed(draw, {"a": Slider("A", range(100))}), "limit is 60"),
        (lambda: precomputed(lambda a: "alt", {"a": Slider("A", [1, 2])}), "one new figure"),
        (lambda: precomputed(lambda a: plt.figure(), {"a": Slider("A", [1, 2])}), "alt text"),
        (lambda: (plt.figure(), show(" ")), "alt text"),
    ],
)
def test_misuse_is_explained(attempt, says):
    with pytest.raises(InputError, match=says):
        attempt()
