"""Turns a Document into HTML, PDF or XLSX. Needs no display and may be called from any thread."""

from tsgui.report.render.output import FORMATS, preview_html, write_document

__all__ = ["FORMATS", "preview_html", "write_document"]
