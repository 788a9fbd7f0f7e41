"""Figures for reports. Nothing here touches pyplot or rcParams, so threads may draw at once."""

from functools import cache
from io import BytesIO

import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

INK = "#1f2a33"
MUTED = "#66737f"
GRID = "#dfe4e8"
RIVER = "#1668b0"
ACCENT = "#d1490b"
GOOD = "#0b7d5c"
PURPLE = "#8a3a96"
# Told apart also with the common kinds of colour blindness.
SERIES = (RIVER, ACCENT, GOOD, PURPLE, "#d99a00", "#56b4e9", INK, "#cc79a7")

DPI = 120


def new_figure(width: float = 9, height: float = 4) -> Figure:
    """An empty figure, in inches, whose fixed margins leave room for ticks and axis labels."""
    figure = Figure(figsize=(width, height), dpi=DPI, facecolor="white")
    figure.subplots_adjust(
        left=0.85 / width, right=1 - 0.25 / width, bottom=0.6 / height, top=1 - 0.35 / height
    )
    return figure


def style_axes(axes: Axes, xlabel: str = "", ylabel: str = "") -> Axes:
    """Give a chart the shared look."""
    axes.set_prop_cycle(color=SERIES)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    axes.tick_params(which="both", color=MUTED, labelcolor=INK, labelsize=9)
    axes.grid(color=GRID, linewidth=0.7)
    axes.set_axisbelow(True)
    if xlabel:
        axes.set_xlabel(xlabel, color=INK)
    if ylabel:
        axes.set_ylabel(ylabel, color=INK)
    return axes


def plot_label(text: str, fallback: str, *, longest: int = 30) -> str:
    """A user's text as a short label, or `fallback` if the plot's font cannot draw it."""
    # Legends skip labels that start with an underscore.
    if not text.strip() or text.startswith("_") or not set(text) <= _drawable():
        return fallback
    return text if len(text) <= longest else text[: longest - 1] + "…"


class Backdrop(Artist):
    """A picture that spans (0, 0) to `size` in data coordinates, with y pointing down.

    It is scaled in 8 bits, several times faster than `imshow` does it.
    """

    def __init__(self, picture: Image.Image, size: tuple[float, float]) -> None:
        super().__init__()
        self._picture, self._size = picture, size

    def draw(self, renderer: RendererBase) -> None:
        assert isinstance(self.axes, Axes)
        size, to_screen = np.array(self._size), self.axes.transData
        seen = np.clip(np.sort(self.axes.viewLim.get_points(), axis=0), 0, size)
        (left, top), (right, bottom) = np.rint(to_screen.transform(seen)).astype(int)
        if right <= left or top <= bottom:
            return
        (x0, y0), (x1, y1) = seen / size * self._picture.size
        scaled = self._picture.resize(
            (right - left, top - bottom), Image.Resampling.BILINEAR, box=(x0, y0, x1, y1)
        )
        pixels = np.array(scaled.convert("RGBA").transpose(Image.Transpose.FLIP_TOP_BOTTOM))
        renderer.draw_image(renderer.new_gc(), left, bottom, pixels)


def encode(figure: Figure) -> tuple[str, bytes]:
    """The figure's media type and bytes: JPEG for shaded relief, PNG for charts."""
    for text in figure.findobj(Text):
        _keep_literal(text)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
    buffer = BytesIO()
    if any(isinstance(artist, Backdrop) for axes in figure.axes for artist in axes.artists):
        picture.save(buffer, "JPEG", quality=86, subsampling=0)
        return "image/jpeg", buffer.getvalue()
    picture.save(buffer, "PNG", compress_level=3)
    return "image/png", buffer.getvalue()


def _keep_literal(text: Text) -> None:
    words = text.get_text()
    # Log axes write their own tick labels as formulas.
    if "$" in words and not words.startswith(r"$\mathdefault{"):
        text.set_parse_math(False)
    if missing := set(words) - _drawable() - {"\n"}:
        text.set_text(words.translate({ord(letter): "?" for letter in missing}))


@cache
def _drawable() -> frozenset[str]:
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return frozenset(map(chr, font.get_charmap()))
