"""A drawn figure as plain shapes, which SVG, PDF and PNG each paint in their own way.

Lengths are in points, from the top left corner. Colours are "#rrggbb".
"""

from typing import NamedTuple

import numpy as np

from tsgui.science.arrays import FloatArray

#: Left, top, width and height.
Rectangle = tuple[float, float, float, float]


class Label(NamedTuple):
    """One line of text. `along` is the share of it that lies before (x, y), which is on its baseline."""

    text: str
    x: float
    y: float
    size: float
    colour: str
    along: float
    #: Anticlockwise.
    degrees: float
    bold: bool


class Stroke(NamedTuple):
    """A line through `points`, which are (point, 2). A row of NaN is a gap."""

    points: FloatArray
    colour: str
    width: float
    dashes: tuple[float, ...]
    clip: Rectangle | None

    def path(self, move: str, line: str) -> str:
        """The points in a path language, given its two commands with "%" fields for x and y."""
        drawn = ~np.isnan(self.points[:, 0] + self.points[:, 1])
        goes_on = np.append(False, drawn[:-1])[drawn]
        commands = " ".join([(move, line)[each] for each in goes_on.tolist()])
        return commands % tuple(self.points[drawn].ravel().tolist())


class Patches(NamedTuple):
    """One filled polygon, repeated at each of `places`. An `edge` of the same colour is never translucent."""

    outline: FloatArray
    places: FloatArray
    colour: str
    opacity: float
    edge: float
    clip: Rectangle | None

    def path(self, move: str, line: str) -> str:
        return " ".join([move, *[line] * (len(self.outline) - 1)]) % tuple(self.outline.ravel().tolist())


class Picture(NamedTuple):
    """`pixels` are (row, column, RGBA) bytes."""

    pixels: np.ndarray
    box: Rectangle


Shape = Label | Stroke | Patches | Picture


class Artwork(NamedTuple):
    """Later shapes cover earlier ones."""

    width: float
    height: float
    shapes: list[Shape]


def cut_to(points: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
    """A line without what lies outside a rectangle. Viewers misdraw lines that run far off the page."""
    if not ((points < low) | (points > high)).any():
        return points
    start, step = points[:-1], np.diff(points, axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = np.stack([(low - start) / step, (high - start) / step])
    enters, leaves = (
        crossings.min(axis=0).max(axis=1).clip(0),
        crossings.max(axis=0).min(axis=1).clip(None, 1),
    )
    shown = enters <= leaves
    # A segment that goes on from the last needs no new start, so that its dashes go on too.
    starts_anew = shown & ~np.append(False, (shown & (leaves == 1))[:-1])
    ends = (start + np.where(shown, share, 0)[:, None] * step for share in (enters, leaves))
    cut = np.stack([np.full_like(start, np.nan), *ends], axis=1)
    return np.asarray(cut[np.column_stack([starts_anew, starts_anew, shown])])
