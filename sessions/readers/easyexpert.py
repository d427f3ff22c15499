"""Splits an EasyEXPERT export, tagged or untagged, into its records."""

import re
from collections.abc import Iterator
from dataclasses import replace

from sessions.readers.easyexpert_header import Header
from sessions.readers.lab_table import LabTable, ReadOptions
from sessions.readers.limits import MAX_RECORDS, Unreadable, check_limit, quoted
from sessions.readers.number_rows import (
    Readings,
    bulk_table,
    row_of,
    stops_in_mid_row,
    table_of,
    text_columns,
)
from sessions.readers.text_dialect import Dialect, detect
from sessions.readers.text_tables import read_tables

_OPENING = re.compile(r'^[ "]*(SetupTitle|DataName|Setup title)[ "]*([,;\t|])', re.MULTILINE)
_OPENING_WITHIN = 200_000
_VALUE_TAG = "DataValue"


def read_export(text: str, options: ReadOptions) -> list[LabTable]:
    """Oldest first and without copies; empty if the text is no export."""
    opening = _OPENING.search(text, 0, _OPENING_WITHIN)
    if not opening:
        return []
    tag, delimiter = opening.groups()
    if opening[0].count('"') == 1:
        # A spreadsheet that expects another delimiter keeps each whole line as one quoted cell.
        text = re.sub(r'(?m)^ *"(.*)"[;,\t]*$', lambda line: line[1].replace('""', '"'), text)
    options = replace(options, delimiter=delimiter)
    entries = _untagged(text, options) if tag == "Setup title" else _tagged(text, options, delimiter)
    return _in_order(list(entries))


def _line_starts(text: str, tag: str) -> list[int]:
    """Where lines open with `tag`. On megabytes, find() is many times faster than a pattern."""
    starts = []
    # One letter is found faster still, so a letter that rows of readings lack bounds the search.
    stop = text.rfind(next(letter for letter in tag if letter not in _VALUE_TAG)) + len(tag)
    position = text.find(tag, 0, stop)
    while position >= 0:
        start = text.rfind("\n", 0, position) + 1
        if not text[start:position].strip(' "'):
            starts.append(start)
            check_limit(len(starts), MAX_RECORDS, "records")
        end = text.find("\n", position)
        position = text.find(tag, end, stop) if end >= 0 else -1
    return starts


def _sections(text: str, starts: list[int], line: int) -> Iterator[tuple[str, int]]:
    """The text cut at `starts`, each part with the number of its first line."""
    for start, stop in zip([0, *starts], [*starts, len(text)], strict=True):
        if start < stop:
            yield text[start:stop], line
            line += text.count("\n", start, stop) if stop < len(text) else 0


def _tagged(text: str, options: ReadOptions, delimiter: str) -> Iterator[tuple[Header, LabTable]]:
    words = Dialect(delimiter, ".")
    previous: tuple[str, list[str], Readings] | None = None
    for section, first_line in _sections(text, _line_starts(text, "SetupTitle"), 1):
        header = Header()
        starts = _line_starts(section, "DataName")
        preamble = section[: starts[0]] if starts else section
        header.read_tagged(preamble, words, first_line)
        if not starts and _VALUE_TAG in section:
            raise Unreadable("the record has readings but no DataName row. Export it again.", first_line)
        if not starts and header.title is not None:
            yield header, header.record([], None)
        for part, line in list(_sections(section, starts, first_line))[bool(preamble) :]:
            name_row, _, rest = part.partition("\n")
            names = words.cells(name_row, line)[1:]
            body, below = _split_below_values(rest)
            # A child repeats its parent's table letter for letter, so it need not be parsed again.
            if previous is None or previous[:2] != (body, names):
                previous = body, names, _tagged_table(body, names, options, line + 1)
            yield header, header.record(names, previous[2])
            if below.strip(' "\n' + delimiter):
                line += body.count("\n") + 2
                header = header.continued()
                if "Dimension" in below:
                    header.read_tagged(below, words, line)
                else:
                    for record in read_tables(below, replace(options, delimiter=None), line):
                        yield Header(), record


def _split_below_values(text: str) -> tuple[str, str]:
    last = text.rfind(_VALUE_TAG)
    if last < 0:
        return "", text
    end = text.find("\n", last)
    return (text, "") if end < 0 else (text[:end], text[end + 1 :])


def _tagged_table(body: str, names: list[str], options: ReadOptions, first_line: int) -> Readings:
    if options.delimiter == "," and '"' not in body:
        dialect = Dialect(",", ".")
    else:
        dialect = detect(body, options, first_line)
    if table := bulk_table(body, len(names), dialect, _VALUE_TAG):
        return table
    rows = []
    for number, line in enumerate(body.split("\n"), first_line):
        cells = dialect.cells(line, number)
        if cells and cells[0] == _VALUE_TAG:
            rows.append(row_of(cells[1:], number, dialect))
        elif cells and not cells[0].startswith("#"):
            cause = (
                f"{quoted(line)} stands among the readings without the DataValue tag. Mend or remove the row."
            )
            raise Unreadable(cause, number)
    return table_of(rows, names, dialect, text_columns(rows), stops_in_mid_row(body, dialect.delimiter))


def _untagged(text: str, options: ReadOptions) -> Iterator[tuple[Header, LabTable]]:
    words = Dialect(options.delimiter or ",", ".")
    first_numbers = re.compile(rf'^[ "{words.delimiter}]*+[+-]?[.,]?[0-9]', re.MULTILINE)
    starts = _line_starts(text, "Setup title")
    for section, line in _sections(text, starts, 1):
        if not section.lstrip(' "').startswith("Setup title"):
            continue
        numbers = first_numbers.search(section)
        above = section[: numbers.start()].rstrip(' "\n' + words.delimiter) if numbers else section
        name_row = above.rfind("\n") + 1
        header = Header()
        header.read_untagged(section[:name_row] if numbers else section, words, line)
        tables = read_tables(section[name_row:], options, line + above.count("\n")) if numbers else []
        if not tables:
            yield header, header.record([], None)
        for table in tables:
            yield header, header.describe(table)


def _in_order(entries: list[tuple[Header, LabTable]]) -> list[LabTable]:
    check_limit(len(entries), MAX_RECORDS, "records")
    kept: list[tuple[Header, LabTable]] = []
    originals: dict[tuple[object, ...], int] = {}
    parents = {header.link: header for header, _ in entries if header.link and header.is_parent}
    for header, record in entries:
        if not header.is_parent and header.link in parents:
            record = parents[header.link].assign_roles(record)
        identity = (header.link, record.recorded, *(column.values.tobytes() for column in record.columns))
        if header.link and identity in originals:
            # The parent keeps its title, but often only the child declares the channels.
            first_header, first = kept[originals[identity]]
            if header.is_parent and not first_header.is_parent:
                first_header, first, header, record = header, record, first_header, first
            merged = replace(header.assign_roles(first), parameters={**record.parameters, **first.parameters})
            kept[originals[identity]] = first_header, merged
        else:
            originals[identity] = len(kept)
            kept.append((header, record))
    # Records run newest first, and times tie at one second, so the file's order breaks the ties.
    titled = [record for header, record in reversed(kept) if header.title is not None]
    if all(record.recorded for record in titled):
        titled.sort(key=lambda record: str(record.recorded))
    return titled + [record for header, record in kept if header.title is None]
