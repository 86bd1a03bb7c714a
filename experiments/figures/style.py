"""The one style of every figure."""

from __future__ import annotations

import textwrap

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

#: Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = {
    "stackelberg": "#0072B2",
    "iterated": "#56B4E9",
    "nash": "#E69F00",
    "decentralized": "#CC79A7",
    "planner": "#009E73",
    "status_quo": "#999999",
}
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
STORM = "#D55E00"
MARKERS = "os^DvPX"


def canvas(figure: Figure | None, width: float, height: float) -> Figure:
    """The given empty figure, or else a new one of pyplot's, at a size in inches."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    figure.set_size_inches(width, height)
    figure.set_layout_engine("constrained")
    return figure


def panel(ax: Axes | None) -> Axes:
    """The given axes, or else those of a new figure."""
    return canvas(None, 6.8, 4.4).add_subplot() if ax is None else ax


def style(ax: Axes, title: str, xlabel: str, ylabel: str, *, wide: bool = False) -> None:
    """Title and label a panel. A `wide` one fills its figure, and takes longer lines."""
    widths = (64, 70, 44) if wide else (34, 40, 26)
    ax.set_title(literal(title, widths[0]), loc="left", fontsize="medium", fontweight="bold")
    ax.set_xlabel(literal(xlabel, widths[1]))
    ax.set_ylabel(literal(ylabel, widths[2]))
    ax.spines[["top", "right"]].set_visible(False)


def legend(ax: Axes, columns: int = 3) -> None:
    """A legend under the panel, where it hides nothing."""
    lines = [line for line in ax.lines if not str(line.get_label()).startswith("_child")]
    ax.legend(
        lines,
        [str(line.get_label()) for line in lines],
        loc="upper center",
        bbox_to_anchor=(0.5, -0.17),
        ncols=columns,
        frameon=False,
        fontsize="small",
    )


def in_full(axis: Axis) -> None:
    """Write values in full: an offset would hide moves of 1e3 in payoffs of 1e8."""
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9) + 0:,.12g}"))


def scale_values(ax: Axes) -> None:
    """A vertical axis in full, on which rounding error does not look like movement."""
    low, high = ax.dataLim.intervaly
    if 0 <= high - low < 1e-6 + 1e-11 * abs(high):
        ax.set_ylim(low - 1, high + 1)
    in_full(ax.yaxis)
    ax.grid(axis="y", color="0.92")


def literal(text: str, width: int = 100) -> str:
    """Wrapped text that matplotlib will not read as mathematics."""
    return textwrap.fill(text, width, max_lines=3).replace("$", r"\$")


def scale_path(ax: Axes) -> None:
    """Axes for values over rounds or years."""
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    scale_values(ax)
