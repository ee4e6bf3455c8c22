"""Draws charts as SVG and PNG. Hatching and labels carry the meaning, so that they read without colour."""

import io
import re
import textwrap
import warnings
from itertools import accumulate
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from audit.report.model import Chart, Fan, Layers, Ranges, Waterfall, printable
from audit.tabular.exhibit import Format

INCHES_WIDE = 6.5
_LABEL_WIDTH, _LABEL_LINES = 40, 2
_INK, _BLUE, _ORANGE, _GREY = "#1F2A37", "#7DAFDC", "#F4A560", "#D5DBE1"
_LAYERS = ((_GREY, ""), (_ORANGE, "xxx"), (_BLUE, "//"))
_STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "text.parse_math": False,
    "svg.fonttype": "none",
    "hatch.linewidth": 0.4,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#E5E8EC",
}


def chart_svg(chart: Chart, name: str) -> str:
    """For a page. `name` keeps its ids apart from those of the page's other charts."""
    svg = _saved(chart, name, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    text = svg[svg.index(b"<svg") :].decode()
    return re.sub(r'<svg[^>]*(viewBox="[^"]*")[^>]*>', r"<svg \1>", re.sub(r'<g id="[^"]*"', "<g", text))


def chart_png(chart: Chart) -> bytes:
    return _saved(chart, "", format="png", dpi=170, metadata={"Software": None})


def described(chart: Chart) -> str:
    """For a reader who cannot see it."""
    if isinstance(chart, Layers):
        return f"Stacked areas: {chart.axis}, from {chart.years[0]} to {chart.years[-1]}."
    if isinstance(chart, Fan):
        low, _, median, _, high = (chart.format.show(line[-1]) for line in chart.percentiles)
        ending = f"In {chart.years[-1]} the median is {median}, and 90% of trials lie from {low} to {high}."
        return f"Fan chart: {chart.axis}. {ending}"
    if isinstance(chart, Ranges):
        points = "; ".join(f"{label} {chart.format.show(value)}" for label, _, value, _ in chart.points)
        return f"Estimates with their intervals: {chart.axis}. {points}."
    steps = "; ".join(f"{label} {_signed(value, chart.format)}" for label, value in chart.steps)
    return f"Waterfall: {chart.axis}. {steps}."


def _saved(chart: Chart, salt: str, **options: Any) -> bytes:
    with matplotlib.style.context(["default", _STYLE | {"svg.hashsalt": salt}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        _drawn(chart).savefig(data := io.BytesIO(), **options)
    return data.getvalue()


def _drawn(chart: Chart) -> Figure:
    if isinstance(chart, Waterfall):
        return _waterfall(chart)
    if isinstance(chart, Ranges):
        return _ranges(chart)
    figure, axes = _frame(3.0 if isinstance(chart, Layers) else 2.6, left=0.85)
    if isinstance(chart, Layers):
        _layers(chart, axes)
    else:
        _fan(chart, axes)
    axes.set(xlabel="Year ending", ylabel=chart.axis)
    axes.margins(x=0)
    axes.grid(axis="y")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(_ticks(chart.format))
    return figure


def _frame(height: float, left: float) -> tuple[Figure, Axes]:
    """Margins are fixed, in inches, since measuring the text would take most of the time."""
    figure, bottom = Figure((INCHES_WIDE, height)), 0.48
    box = (left / INCHES_WIDE, bottom / height, 1 - (left + 0.25) / INCHES_WIDE, 1 - (bottom + 0.08) / height)
    return figure, figure.add_axes(box)


def _waterfall(chart: Waterfall) -> Figure:
    labels, values = [*(label for label, _ in chart.steps), chart.total], [value for _, value in chart.steps]
    levels = list(accumulate(values, initial=0.0))
    bars = [*zip(levels, values, strict=False), (0.0, levels[-1])]
    figure, axes = _frame(0.62 + 0.33 * len(bars), left=2.65)
    for row, (start, size) in enumerate(bars):
        last = row == len(values)
        colour, hatch = (_INK, "") if last else (_ORANGE, "") if size >= 0 else (_BLUE, "////")
        axes.barh(row, size, 0.62, start, color=colour, hatch=hatch, edgecolor=_INK, linewidth=0.5)
        axes.annotate(
            _signed(size, chart.format),
            (max(start, start + size), row),
            (4, 0),
            textcoords="offset points",
            va="center",
            weight="bold" if last else "normal",
        )
        if not last:
            axes.plot([start + size] * 2, [row + 0.31, row + 0.69], color=_INK, linewidth=0.6)
    span = (max(levels) - min(levels)) or chart.format.unit
    axes.set_xlim(min(levels) - 0.04 * span, max(levels) + 0.36 * span)
    axes.set_ylim(len(bars) - 0.5, -0.5)
    wrapped = (
        textwrap.fill(printable(t), _LABEL_WIDTH, max_lines=_LABEL_LINES, placeholder="…") for t in labels
    )
    axes.set_yticks(range(len(bars)), wrapped)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.axvline(0, color="#8A94A0", linewidth=0.6, zorder=0.6)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(_ticks(chart.format))
    figure.supxlabel(printable(chart.axis), x=0.97, y=0.06 / figure.get_figheight(), ha="right", size=8.5)
    return figure


def _layers(chart: Layers, axes: Axes) -> None:
    areas = axes.stackplot(chart.years, *chart.series.values(), labels=list(chart.series), edgecolor=_INK)
    for area, (colour, hatch) in zip(areas, _LAYERS, strict=False):
        area.set(facecolor=colour, hatch=hatch, linewidth=0.5)
    axes.legend(reverse=True, frameon=False, loc="upper right")


def _fan(chart: Fan, axes: Axes) -> None:
    low, lower, median, upper, high = chart.percentiles
    axes.fill_between(chart.years, low, high, color=_GREY, linewidth=0, label="5th to 95th percentile")
    axes.fill_between(chart.years, lower, upper, color=_BLUE, linewidth=0, label="25th to 75th")
    axes.plot(chart.years, median, color=_INK, linewidth=1.4, label="Median")
    axes.plot(chart.years, chart.mean, color=_INK, linewidth=1, linestyle="--", label="Mean")
    bottom, top = min(0.0, *low), max(*high, *chart.mean, chart.format.unit)
    axes.set_ylim(bottom, top + 0.18 * (top - bottom))
    axes.legend(frameon=False, loc="upper left", ncols=4, borderaxespad=0.1)


def _ranges(chart: Ranges) -> Figure:
    figure, axes = _frame(0.75 + 0.24 * len(chart.points), left=1.9)
    for row, (_, low, value, high) in enumerate(chart.points):
        axes.plot([low, high], [row, row], color=_BLUE, linewidth=3, solid_capstyle="butt")
        axes.plot(value, row, "o", color=_INK, markersize=4)
    axes.axvline(chart.expected, color=_INK, linewidth=0.8, linestyle="--")
    axes.set_ylim(len(chart.points) - 0.5, -0.5)
    labels = (textwrap.shorten(printable(label), 30, placeholder="…") for label, *_ in chart.points)
    axes.set_yticks(range(len(chart.points)), labels)
    axes.tick_params(axis="y", length=0)
    axes.xaxis.set_major_formatter(_ticks(chart.format))
    axes.set_xlabel(printable(chart.axis))
    return figure


def _ticks(format: Format) -> FuncFormatter:
    return FuncFormatter(lambda value, _: f"{round(value / format.unit, 9) + 0.0:,.10g}")


def _signed(value: float, format: Format) -> str:
    text = format.show(value)
    return f"+{text}" if value > 0 and text != format.show(0) else text.replace("-", "−")
