"""Brings the other sections' findings and warnings forward, for a reader who stops after the summary."""

from collections.abc import Collection, Mapping, Sequence

from tsgui.charts import words
from tsgui.charts.table import Table
from tsgui.report.document import SectionItem, Text

_MOST_WARNINGS, _MOST_CHARACTERS = 3, 420


def with_digest(
    summary: Sequence[SectionItem], others: Mapping[str, Sequence[SectionItem]], in_brief: Collection[str]
) -> list[SectionItem]:
    """Warnings follow the summary's opening text. The first paragraph of each of `in_brief` makes a table."""
    said = [block.text for block in summary if isinstance(block, Text)]
    warnings: dict[str, str] = {}
    findings: dict[str, str] = {}
    for place, (title, blocks) in enumerate(others.items()):
        for block in (each for each in blocks if isinstance(each, Text)):
            is_new = not any(block.text.startswith(text) for text in said)
            if block.style == "warning" and is_new:
                warnings.setdefault(block.text, title)
            # The section that follows at once needs no announcing.
            elif block.style != "warning" and title in in_brief and place:
                findings.setdefault(title, _shortened(block.text) * is_new)
    lines = [_shortened(text) for text in list(warnings)[:_MOST_WARNINGS]]
    if rest := list(warnings.values())[_MOST_WARNINGS:]:
        places = " and ".join(f"“{title}”" for title in dict.fromkeys(rest))
        lines.append(f"See {places} for {words.count(len(rest), 'more warning')}.")
    opening = next((at for at, block in enumerate(summary) if not isinstance(block, Text)), len(summary))
    digest = [*summary[:opening], *[Text("\n".join(lines), "warning")] * bool(lines), *summary[opening:]]
    if rows := tuple(row for row in findings.items() if row[1]):
        # Before a closing table, which may run over pages.
        end = len(digest) - isinstance(digest[-1], Table)
        digest.insert(end, Table("The other sections in brief", ("Section", "Finding"), rows))
    return digest


def _shortened(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS].rsplit(' ', 1)[0]} …"
