"""Hands a file's content to the reader that it calls for."""

from dataclasses import replace

from sessions.readers import easyexpert, mat_npy, tdms, text_tables, workbooks
from sessions.readers.column_groups import split_repeated_headers
from sessions.readers.conventions import arc_one, clarius, keithley_buffer, labview, origin, qcodes, rigol
from sessions.readers.lab_table import FileContents, LabTable, LeftOut, ReadOptions
from sessions.readers.limits import MAX_LINES, Unreadable, check_limit
from sessions.readers.text_encoding import decode

# Each gives no tables for a text that is not in its layout.
_TEXT_LAYOUTS = (
    labview.read_lvm,
    qcodes.read_dat,
    rigol.read_csv,
    origin.read_labelled,
    text_tables.read_tables,
)
# Each passes on a table that it does not know.
_TABLE_CONVENTIONS = (
    arc_one.split_session,
    keithley_buffer.with_units_and_time,
    clarius.with_terminal_roles,
    split_repeated_headers,
)
_OTHER_FORMATS = {
    b"TDSh": "the index of a TDMS file. Choose the .tdms file itself.",
    b"\x1f\x8b": "a compressed archive. Unpack it first.",
    b"%PDF": "a PDF document. Export the readings as CSV.",
    b"\x89HDF": "an HDF5 file, not a table. Export the readings as CSV.",
}


def read_by_content(content: bytes, suffix: str, options: ReadOptions) -> FileContents:
    for signature, cause in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise Unreadable(f"it is {cause}")
    if workbooks.is_workbook(content):
        return _read_workbook(content, options)
    if content.startswith(tdms.SIGNATURE):
        return tdms.read_tdms(content)
    if content.startswith(b"\x93NUMPY"):
        return FileContents(mat_npy.read_npy(content))
    if mat_npy.is_mat(content, suffix):
        return FileContents(mat_npy.read_mat(content))
    text, warnings = decode(content, options.encoding)
    tables = _read_text(text, options)
    return FileContents([replace(table, warnings=warnings + table.warnings) for table in tables])


def _read_text(text: str, options: ReadOptions) -> list[LabTable]:
    if len(text) > MAX_LINES:
        check_limit(text.count("\n"), MAX_LINES, "lines")
    if tables := easyexpert.read_export(text, options):
        return tables
    tables = next(filter(None, (read(text, options) for read in _TEXT_LAYOUTS)), [])
    for convention in _TABLE_CONVENTIONS:
        tables = [each for table in tables for each in convention(table)]
    return tables


def _read_workbook(content: bytes, options: ReadOptions) -> FileContents:
    contents, problems = FileContents(), []
    sheets = workbooks.sheets_as_text(content)
    settings = clarius.settings_in(sheets)
    for name, text in sheets:
        part = f"sheet {name!r}"
        if settings is not None and name == clarius.SETTINGS_SHEET:
            contents.left_out.append(LeftOut(part, "It holds Clarius's settings, not readings."))
            continue
        try:
            found = _read_text(text, replace(options, delimiter="\t") if "\t" in text else options)
        except Unreadable as problem:
            row = "" if problem.line is None else f"row {problem.line}: "
            contents.left_out.append(LeftOut(part, f"It cannot be read: {row}{problem}", unreadable=True))
            problem.args = (f"in {part}, {problem}",)
            problems.append(problem)
            continue
        if not found and text.strip():
            contents.left_out.append(LeftOut(part, "It holds no rows of numbers."))
        for table in found:
            table = clarius.with_settings(table, name, settings or {})
            whole = replace(table, title=table.title or name, part=part if len(sheets) > 1 else "")
            contents.tables.append(whole.as_part(table.part))
    if problems and not contents.tables:
        raise problems[0]
    return contents
