"""Figures that carry their alt text, on the site and in a live notebook alike."""

import base64
import html
import io

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from mgtutor.base.errors import InputError

# More pixels are drawn than shown, so that text stays sharp on a dense screen.
_DRAWN_DPI = 160
_SHOWN_DPI = 110
_HALF_PALETTE = 128  # a PNG's palette has 256 colours: half are Pillow's choice, and half exact


def show(alt: str) -> None:
    """Show the current figure, as ``plt.show()`` would, with a description of what it shows."""
    from IPython.display import HTML, display

    if not plt.get_fignums():
        raise InputError("There is no figure to show. Draw it in the same cell, before show().")
    figure = plt.gcf()
    try:
        display(HTML(image_tag(figure, alt)))
    finally:
        plt.close(figure)


def image_tag(figure: Figure, alt: str, *, hidden: bool = False) -> str:
    """A self-contained HTML image of `figure`."""
    if not isinstance(alt, str) or not alt.strip():
        raise InputError(
            "A figure needs alt text: a sentence that says what it shows. Pass it to show(), "
            "or return it from an explorer's function."
        )
    drawn = io.BytesIO()
    packed = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=_DRAWN_DPI, pil_kwargs={"compress_level": 0})
    _with_palette(Image.open(drawn).convert("RGB")).save(packed, format="png")
    data = base64.b64encode(packed.getvalue()).decode()
    width, height = (round(inches * _SHOWN_DPI) for inches in figure.get_size_inches())
    return (
        f'<img class="mg-figure" alt="{html.escape(alt)}" width="{width}" height="{height}" '
        f'style="max-width:100%;height:auto"{" hidden" if hidden else ""} '
        f'src="data:image/png;base64,{data}">'
    )


def _with_palette(picture: Image.Image) -> Image.Image:
    """A plot has few colours, so a palette makes its file several times smaller.

    Pillow's palette keeps thin lines true but can tint a pale area, so each colour that fills a
    thousandth of the picture gets an exact entry besides.
    """
    rough = picture.quantize(_HALF_PALETTE, Image.Quantize.MAXCOVERAGE)
    index = np.array(rough)
    palette = rough.getpalette() or []
    # Each pixel's three bytes as one integer, so that colours can be counted.
    pixels = np.asarray(picture.convert("RGBX")).view("<u4")[..., 0] & 0xFFFFFF
    colours, counts = np.unique(pixels, return_counts=True)
    for k in np.argsort(-counts)[:_HALF_PALETTE]:
        if counts[k] >= pixels.size / 1000:
            index[pixels == colours[k]] = len(palette) // 3
            palette += int(colours[k]).to_bytes(3, "little")
    exact = Image.fromarray(index)
    exact.putpalette(palette)
    return exact
