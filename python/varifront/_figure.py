"""Draws one of the library's figures with matplotlib, from its panels and layers."""

import math
import re
from typing import TYPE_CHECKING, Any

from ._library import optional

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

POINTS_PER_INCH = 72
# The room for a panel's labels and colour bar, across and up, in points.
MARGINS = (110, 60)


def draw(figure: dict[str, Any]) -> "Figure":
    pyplot = optional("matplotlib.pyplot")
    columns = figure["columns"]
    rows = math.ceil(len(figure["panels"]) / columns)
    width, height = ((figure["side"] + margin) / POINTS_PER_INCH for margin in MARGINS)
    drawn: Figure = pyplot.figure(figsize=(columns * width, rows * height), layout="constrained")
    panels = [drawn.add_subplot(rows, columns, index + 1) for index in range(len(figure["panels"]))]
    for axes, panel in zip(panels, figure["panels"], strict=True):
        draw_panel(axes, panel)
    return drawn


def draw_panel(axes: "Axes", panel: dict[str, Any]) -> None:
    if panel["map"]:
        draw_map(axes, panel["map"], [axis["range"] for axis in panel["axes"]])
    for layer in panel["layers"]:
        draw_layer(axes, layer)
    for name, axis in zip("xy", panel["axes"], strict=True):
        axes.set(**{f"{name}label": label(axis["label"])})
        if axis["logarithmic"]:
            axes.set(**{f"{name}scale": "log"})
        if axis["range"] and axis["range"][0] < axis["range"][1]:
            axes.set(**{f"{name}lim": axis["range"]})
    axes.set_box_aspect(1)
    # The title holds the name of a user's file, in which a dollar is no formula.
    axes.set_title(panel["title"], loc="left", fontsize="medium", parse_math=False)
    if any(layer["label"] for layer in panel["layers"]):
        axes.legend(fontsize="small")


def draw_map(axes: "Axes", shown: dict[str, Any], ranges: list[list[float]]) -> None:
    colours = optional("matplotlib.colors").LinearSegmentedColormap.from_list("varifront", shown["colours"])
    # The values stand on a grid that excludes its far ends.
    halves = [
        (high - low) / count / 2 for (low, high), count in zip(ranges, shown["values"].shape, strict=True)
    ]
    left, right, bottom, top = (end - half for ends, half in zip(ranges, halves, strict=True) for end in ends)
    image = axes.imshow(
        shown["values"].T, cmap=colours, origin="lower", extent=(left, right, bottom, top), aspect="auto"
    )
    image.set_clim(*shown["range"])
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=label(shown["label"]))


def draw_layer(axes: "Axes", layer: dict[str, Any]) -> None:
    x, y = layer["points"].T
    shared = {"color": layer["colour"], "label": layer["label"] or None}
    match layer["style"]:
        case "shade":
            axes.fill(x, y, alpha=0.2, linewidth=0, **shared)
        case "dots":
            axes.plot(x, y, "o", markersize=2 * layer["size"], markeredgewidth=0, **shared)
        case "circles":
            axes.plot(x, y, "o", markersize=4.4, markerfacecolor="white", **shared)
        case "dashed":
            axes.plot(x, y, "--", linewidth=1, **shared)
        case _:
            axes.plot(x, y, linewidth=layer["size"], **shared)


def label(text: str) -> str:
    r"""The label of an axis, in which `_{…}` is a subscript.

    >>> print(label("G_{c} / G_{c0}"))
    G$_\mathrm{c}$ / G$_\mathrm{c0}$
    """
    return re.sub(r"_\{([^}]*)\}", r"$_\\mathrm{\1}$", text.replace("$", r"\$"))
