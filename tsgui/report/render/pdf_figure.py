"""Paints a figure on a reportlab page, as vector paths and real text."""

from io import BytesIO

from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from tsgui.report.render.pdf_text import FONT_LOCK, TextStyle, usual_font
from tsgui.report.render.shapes import Artwork, Label, Patches, Picture, Stroke

_MOVE, _LINE = "%.2f %.2f m", "%.2f %.2f l"
_ROUND_JOIN = 1


def pdf_bytes(artwork: Artwork) -> bytes:
    """The figure on a page of its own size."""
    file = BytesIO()
    with FONT_LOCK:
        # The page would otherwise name Helvetica, and journals refuse a font that is not embedded.
        canvas = Canvas(file, (artwork.width, artwork.height), initialFontName=usual_font())
        canvas.setAuthor("")
        FigureFlowable(artwork, artwork.height).drawOn(canvas, 0, 0)
        canvas.save()
    return file.getvalue()


class FigureFlowable(Flowable):
    """A figure, shrunk if it is higher than `most_height`."""

    def __init__(self, artwork: Artwork, most_height: float) -> None:
        super().__init__()
        self.artwork, self.zoom = artwork, min(1.0, most_height / artwork.height)
        self.width, self.height = artwork.width * self.zoom, artwork.height * self.zoom

    def draw(self) -> None:
        canvas = self.canv
        canvas.transform(self.zoom, 0, 0, -self.zoom, 0, self.height)
        canvas.setLineJoin(_ROUND_JOIN)
        for shape in self.artwork.shapes:
            canvas.saveState()
            if isinstance(shape, Label):
                _write(canvas, shape)
            elif isinstance(shape, Picture):
                left, top, width, height = shape.box
                image = ImageReader(Image.fromarray(shape.pixels[::-1]))
                canvas.drawImage(image, left, top, width, height, mask="auto")
            else:
                _paint(canvas, shape)
            canvas.restoreState()


def _write(canvas: Canvas, label: Label) -> None:
    style = TextStyle(label.size, label.colour, label.bold)
    canvas.transform(1, 0, 0, -1, label.x, label.y)
    if label.degrees:
        canvas.rotate(label.degrees)
    style.write(canvas, -label.along * style.width(label.text), 0, label.text)


def _paint(canvas: Canvas, shape: Stroke | Patches) -> None:
    if shape.clip:
        canvas.addLiteral("{:.2f} {:.2f} {:.2f} {:.2f} re W n".format(*shape.clip))
    canvas.setStrokeColor(shape.colour)
    path = shape.path(_MOVE, _LINE)
    if isinstance(shape, Stroke):
        canvas.setLineWidth(shape.width)
        canvas.setDash(list(shape.dashes))
        canvas.addLiteral(f"{path} S")
        return
    canvas.setFillColor(shape.colour, shape.opacity)
    canvas.setLineWidth(shape.edge)
    for x, y in shape.places.tolist():
        canvas.addLiteral(f"q 1 0 0 1 {x:.2f} {y:.2f} cm {path} {'b' if shape.edge else 'f'} Q")
