"""Paints a figure as SVG, with its text as text."""

from base64 import b64encode
from html import escape
from io import BytesIO
from uuid import uuid4

from PIL import Image

from tsgui.report.render.shapes import Artwork, Label, Patches, Picture, Rectangle, Stroke

_MOVE, _LINE = "M%.2f %.2f", "%.2f %.2f"
_BOX = 'x="%.2f" y="%.2f" width="%.2f" height="%.2f"'
_ANCHORS = {0: "start", 0.5: "middle", 1: "end"}
# Figures are laid out for DejaVu Sans. Verdana has nearly the same widths.
_FONTS = "DejaVu Sans, Verdana, sans-serif"


def svg_text(artwork: Artwork) -> str:
    # Several figures share one web page, where their ids must not clash.
    prefix, parts = f"f{uuid4().hex[:8]}", []
    clips: dict[Rectangle, str] = {}
    for number, shape in enumerate(artwork.shapes):
        if isinstance(shape, Label | Picture):
            parts.append(_label(shape) if isinstance(shape, Label) else _picture(shape))
            continue
        part = _stroke(shape) if isinstance(shape, Stroke) else _patches(shape, f"{prefix}-{number}")
        if shape.clip:
            name = clips.setdefault(shape.clip, f"{prefix}-clip{number}")
            part = f'<g clip-path="url(#{name})">{part}</g>'
        parts.append(part)
    width, height = f"{artwork.width:g}", f"{artwork.height:g}"
    return "\n".join(
        [
            '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
            f'width="{width}pt" height="{height}pt" viewBox="0 0 {width} {height}" '
            f'font-family="{_FONTS}" stroke-linejoin="round" xml:space="preserve">',
            *(
                f'<defs><clipPath id="{name}"><rect {_BOX % box}/></clipPath></defs>'
                for box, name in clips.items()
            ),
            *parts,
            "</svg>",
        ]
    )


def _label(label: Label) -> str:
    x, y = f"{label.x:.2f}", f"{label.y:.2f}"
    style = f' transform="rotate({-label.degrees:g} {x} {y})"' if label.degrees else ""
    style += ' font-weight="bold"' * label.bold
    return (
        f'<text x="{x}" y="{y}" font-size="{label.size:.3g}" fill="{escape(label.colour)}" '
        f'text-anchor="{_ANCHORS[label.along]}"{style}>{escape(label.text)}</text>'
    )


def _stroke(stroke: Stroke) -> str:
    dashes = " ".join(f"{each:.2f}" for each in stroke.dashes) or "none"
    return (
        f'<path d="{stroke.path(_MOVE, _LINE)}" fill="none" stroke="{escape(stroke.colour)}" '
        f'stroke-width="{stroke.width:.2f}" stroke-dasharray="{dashes}"/>'
    )


def _patches(patches: Patches, name: str) -> str:
    colour = escape(patches.colour)
    edge = f' stroke="{colour}" stroke-width="{patches.edge:.2f}"' if patches.edge else ""
    copies = (f'<use xlink:href="#{name}" x="{x:.2f}" y="{y:.2f}"/>' for x, y in patches.places.tolist())
    return (
        f'<defs><path id="{name}" d="{patches.path(_MOVE, _LINE)}z"/></defs>'
        f'<g fill="{colour}" fill-opacity="{patches.opacity:g}"{edge}>{"".join(copies)}</g>'
    )


def _picture(picture: Picture) -> str:
    file = BytesIO()
    Image.fromarray(picture.pixels).save(file, "PNG")
    return (
        f'<image {_BOX % picture.box} preserveAspectRatio="none" style="image-rendering: pixelated" '
        f'xlink:href="data:image/png;base64,{b64encode(file.getvalue()).decode()}"/>'
    )
