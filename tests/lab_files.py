"""Measurements whose figures are known in closed form, and writers for other labs' layouts."""

import io
import zipfile

import numpy as np

OFF_OHMS, ON_OHMS = 5e4, 8e3
#: What `loop` carries at 1 V on its way up.
READ_AMPS = 1 / OFF_OHMS


def half_loop(peak, gain=1.0, points=13):
    """Out on one resistance and back on the other, switching at the turning point, which is read twice."""
    out = np.linspace(0, peak, points)
    first, second = (OFF_OHMS, ON_OHMS)[:: 1 if peak > 0 else -1]
    return np.r_[out, out[::-1]], gain * np.r_[out / first, out[::-1] / second]


def loop(gain=1.0, peaks=(1.5, -1.5), points=13):
    return np.hstack([half_loop(peak, gain, points) for peak in peaks])


def area(gain=1.0, peaks=(1.5, -1.5)):
    return gain * sum(peak**2 / 2 for peak in peaks) * (1 / ON_OHMS - 1 / OFF_OHMS)


def decay(tau, write=3.0, read=0.3, writes=8, reads=80, step=0.05):
    """Voltage and current of one write and the reads after it."""
    relaxing = read * (1.1e-5 + 3e-5 * np.exp(-np.arange(reads) * step / tau))
    return np.repeat([write, read], [writes, reads]), np.r_[
        write * np.linspace(2.1e-5, 4.1e-5, writes), relaxing
    ]


def pulses(volts=2.0, width=10):
    """Time, voltage and current. The current rises by `volts` microamperes in each pulse."""
    voltage = np.tile(np.repeat([0.1, volts], [15, width]), 3)
    rise = np.tile(np.r_[np.zeros(15), np.linspace(0, 1e-6, width)], 3)
    return np.arange(voltage.size) * 1e-4, voltage, voltage * (1.17e-5 + rise)


def text(header, *columns, delimiter=",", decimal="."):
    """`header` has commas between its cells. A short column ends in empty cells, and NaN is one."""

    def cell(column, row):
        value = column[row] if row < len(column) else ""
        return (
            value
            if isinstance(value, str)
            else ""
            if np.isnan(value)
            else f"{value:.10g}".replace(".", decimal)
        )

    rows = (delimiter.join(cell(column, row) for column in columns) for row in range(max(map(len, columns))))
    return "\n".join([*filter(None, [header.replace(",", delimiter)]), *rows]) + "\n"


def lvm(*channels, x="One", names="Voltage,Current", units="Volts,Amps", step=0.05, segments=1, **marks):
    delimiter, decimal = marks.get("delimiter", "\t"), marks.get("decimal", ".")
    head = (
        f"LabVIEW Measurement,\nWriter_Version,2\nDecimal_Separator,@\nX_Columns,{x}\n***End_of_Header***,\n"
    )
    parts = [head.replace(",", delimiter).replace("@", decimal)]
    for rows in np.array_split(np.arange(len(channels[0])), segments):
        clock = [""] * rows.size if x == "No" else rows * step
        tags = {"Y_Unit_Label": units, "X_Dimension": ",".join(["Time"] * len(channels))}
        tags |= {
            key: ",".join([f"{value:E}"] * len(channels))
            for key, value in (("X0", rows[0] * step), ("Delta_X", step))
        }
        header = f"\nChannels,{len(channels)},\n" + "".join(
            f"{key},{cells},\n" for key, cells in tags.items()
        )
        parts.append((header + "***End_of_Header***,,\n").replace(",", delimiter).replace(".", decimal))
        columns = [clock, *(channel[rows] for channel in channels)]
        row = f"X_Value,{names},Comment"
        if x == "Multi":
            columns = [each for channel in columns[1:] for each in (clock, channel)]
            row = f"X_Value,{names.replace(',', ',X_Value,')},Comment"
        parts.append(text(row, *columns, ["probe down"], delimiter=delimiter, decimal=decimal))
    return "".join(parts)


def buffer_2450(volts, amps, step=0.25, sources="volts", limit=np.inf, **marks):
    """It starts two seconds before midnight."""
    seconds = 86_398 + np.arange(volts.size) * step
    clock = [f"{s // 3600 % 24:02.0f}:{s // 60 % 60:02.0f}:{s // 1 % 60:02.0f}" for s in seconds]
    dates = ["03/04/2024" if s < 86_400 else "03/05/2024" for s in seconds]
    pairs = [(amps, ["Amp DC"] * volts.size), (volts, ["Volt DC"] * volts.size)]
    reading, value = pairs if sources == "volts" else pairs[::-1]
    header = (
        f"Style,Standard\nAppend Mode,1\nCapacity,100000\nCount,{volts.size}\nBase Time Seconds,1709596798\n"
        "Reading,Unit,Range Digits,Value,Unit,Source Limit,Date,Time,Fractional Seconds"
    )
    limited = ["T" if abs(each) >= limit else "F" for each in amps]
    return text(
        header, *reading, np.full(volts.size, 1e-3), *value, limited, dates, clock, seconds % 1, **marks
    )


def qcodes(volts, amps, gates=()):
    if not gates:
        return f'# keithley_v_set\tdmm_reading\n# "Bias (V)"\t"Current (nA)"\n# {volts.size}\n' + text(
            "", volts, amps * 1e9, delimiter="\t"
        )
    blocks = (text("", np.full(volts.size, gate), volts, amps * (1 + gate), delimiter="\t") for gate in gates)
    header = (
        f'# vg_set\tvsd_set\ti_meas\n# "Gate voltage"\t"Voltage"\t"Current"\n# {len(gates)}\t{volts.size}\n'
    )
    return header + "\n".join(blocks)


def arc_one(volts, amps, cells=((3, 7),)):
    """Each cell has a few manual reads, then a curve-tracer run. Its current is `amps` times its place."""
    rows = ["My session", "Mon Mar  4 09:00:00 2024"]
    rows.append("Wordline,Bitline,Resistance,Amplitude (V),Pulse width (s),Tag,ReadTag,ReadVoltage")
    for gain, (word, bit) in enumerate(cells, 1):
        rows += [f"{word},{bit},{9000 + n},0.5,0,S R2 V=0.5,R2,0.5" for n in range(3)]
        rows += [
            f"{word},{bit},{v / i / gain:.10g},{v},0.002,CT_i_1,R2,0.5"
            for v, i in zip(volts, amps, strict=True)
            if v
        ]
    return "\n".join(rows) + "\n"


def rigol(drive, shunt, step=1e-4, one_row=False):
    if one_row:
        return text(f"CH1V,CH2V,t0 = -2.0e-03, tInc = {step:e},", drive, shunt, [""], [""])
    header = f"X,CH1,CH3,Start,Increment,\nSequence,Volt,Volt,-2.0e-03,{step:e},"
    return text(header, np.arange(drive.size), drive, shunt, [""])


def clarius_settings(compliances):
    """The rows of a Settings sheet, from each run's compliance."""
    return [
        row
        for run, amps in compliances.items()
        for row in (
            *(["=" * 20], [run], ["=" * 20], ["Test Name", "iv#1@1"], ["Site Coordinate", "0,0"]),
            *(["Device Terminal", "Top", "Bottom"], ["Name", "TopV", "N/A"]),
            *(["Operation Mode", "Voltage List Sweep", "Common"], ["Compliance", str(amps), "N/A"]),
        )
    ]


def xls(sheets):
    import xlwt

    book, stream = xlwt.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for index, value in enumerate(row):
                sheet.write(number, index, value)
    book.save(stream)
    return stream.getvalue()


def xlsx(sheets, strict=False):
    import xlsxwriter

    stream, copy = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(stream, {"strings_to_formulas": False}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    if not strict:
        return stream.getvalue()
    with zipfile.ZipFile(stream) as usual, zipfile.ZipFile(copy, "w") as archive:
        for name in usual.namelist():
            content = usual.read(name).replace(b"<workbook ", b'<workbook conformance="strict" ')
            for family in (b"spreadsheetml", b"officeDocument", b"drawingml"):
                content = content.replace(
                    b"schemas.openxmlformats.org/%s/2006" % family, b"purl.oclc.org/ooxml/%s" % family
                )
            archive.writestr(name, content)
    return copy.getvalue()


def tdms(groups, increment=None, units=()):
    from nptdms import ChannelObject, TdmsWriter

    stream = io.BytesIO()
    timing = {} if increment is None else {"wf_increment": increment, "wf_start_offset": 0.0}
    with TdmsWriter(stream) as writer:
        for group, channels in groups.items():
            for name, values in channels.items():
                unit = {"unit_string": units[name]} if name in units else {}
                writer.write_segment([ChannelObject(group, name, np.array(values), timing | unit)])
    return stream.getvalue()
