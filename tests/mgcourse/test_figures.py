"""Figures keep their colours, and plotting stays quick to import."""

import base64
import io
import re
import subprocess
import sys

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from mgcourse.figures import image_tag


def test_a_pale_band_keeps_its_colour_among_many_others():
    figure = Figure(figsize=(4, 3))
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, 1), ylim=(0, 1))
    ax.axhspan(0.8, 1, color="#eeeeee")
    x, y, shade = np.random.default_rng(0).random((3, 300))
    ax.scatter(x, 0.7 * y, c=shade, cmap="turbo")
    data = re.search('base64,([^"]+)', image_tag(figure, "Dots under a band."))[1]
    picture = Image.open(io.BytesIO(base64.b64decode(data)))
    assert picture.mode == "P"
    assert picture.convert("RGB").getpixel((320, 40)) == (0xEE, 0xEE, 0xEE)
    assert picture.convert("RGB").getpixel((320, 110)) == (255, 255, 255)


def test_importing_the_plots_loads_neither_cvxpy_nor_pandas():
    code = "import sys, mgcourse; print(*{'cvxpy', 'pandas'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
