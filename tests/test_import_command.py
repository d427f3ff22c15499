"""`tsgui import` on other labs' files: from the bytes to the figures."""

import json

import numpy as np
import pytest

from tests import lab_files
from tests.lab_files import READ_AMPS, area, decay, half_loop, loop, pulses, text
from tsgui.cli import main

V, AMPS = loop()
STEPS = np.arange(V.size)
GAINS = (1, 1.3, 1.7)
THREE = np.hstack([loop(gain) for gain in GAINS])
OHMS = np.where(V == 0, np.nan, V / np.where(V == 0, 1, AMPS))
READS = decay(0.7)[1][8:]
CLOCK = np.arange(READS.size) * 0.05


@pytest.fixture
def run(tmp_path, capsys):
    """Writes the files, by their names, into one folder and imports that."""

    def run(files, *flags):
        for name, content in ({"A.csv": files} if isinstance(files, str | bytes) else files).items():
            path = tmp_path / "lab" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        assert (
            main(["import", str(tmp_path / "lab"), "--session", str(tmp_path / "s"), "--json", *flags]) == 0
        )
        return json.loads(capsys.readouterr().out)

    return run


def figures(found, name):
    return [trial["values"].get(name) for trial in found["trials"] if not trial["fault"]]


def assert_loops(found, *gains, peaks=(1.5, -1.5)):
    assert figures(found, "read_current") == pytest.approx([READ_AMPS * gain for gain in gains]), found
    assert figures(found, "loop_area") == pytest.approx([area(gain, peaks) for gain in gains])


def suffixed(values, scale, suffix, decimal="."):
    return [f"{value / scale:.8g}{suffix}".replace(".", decimal) for value in values]


def rows(header, *columns):
    return [header.split(","), *np.column_stack(columns).tolist()]


def taking_turns(first, second):
    gaps = np.full(first.size, np.nan)
    return np.column_stack([first, gaps]).ravel(), np.column_stack([gaps, second]).ravel()


def accounting(values, form):
    return [form.format(-value) if value < 0 else f"{value:.10g}" for value in values + 0.0]


ONE_LOOP = {
    **{
        f"negatives as {form} between {mark!r}": text(
            "V,I", accounting(V, form), accounting(AMPS, form), delimiter=mark
        )
        for form in ("({:.10g})", "{:.10g}-")
        for mark in ", "
    },
    **{
        f"header {name}": text(f"V,{name}", V, AMPS / scale)
        for name, scale in {
            "I [1e-6 * A]": 1e-6,
            "I (10^-9 A)": 1e-9,
            "I (×10⁻³ A)": 1e-3,
            "I [10**-3 A]": 1e-3,
            "I (0.001 A)": 1e-3,
            "I [1.0E-06*ampere]": 1e-6,
            "Current (mA) dark": 1e-3,
            "Current (mA).1": 1e-3,
            "CurrentmA": 1e-3,
            "I_mA_meas": 1e-3,
            "Corriente": 1,
        }.items()
    },
    "terminal names": text("Time,BI,BV", STEPS / 10, AMPS, V),
    "a name that ends like a unit": text("DrainI,DrainV", AMPS, V),
    "two terminals": text("V1,I1,V2,I2", V, AMPS, 0 * V, -AMPS),
    "two SMUs": text(
        "SMU-2 Voltage (V),SMU-2 Current (A),SMU-1 Voltage (V),SMU-1 Current (A)", 0 * V, -AMPS, V, AMPS
    ),
    "a range column first": text("Current range (A),Voltage (V),Current (A)", 0 * V + 0.01, V, AMPS),
    "magnitudes": text("V,|I| (A)", V, abs(AMPS)),
    "Origin": text("Current,Voltage\nµA,mV\nrun 4,dark", AMPS * 1e6, V * 1e3, delimiter=";", decimal=","),
    "Origin, one comment": text("Voltage,Current\nV,nA\n,8 mA", V, AMPS * 1e9, delimiter="\t"),
    "Origin, labelled": text(
        "Langname,U,Strom\nEinheiten,V,mA\nKommentare,,7\nF(x)=,,",
        STEPS + 1,
        V,
        AMPS * 1e3,
        delimiter="\t",
        decimal=",",
    ),
    "units in cells": text("a,b", suffixed(V, 1, " V"), suffixed(AMPS, 1e-6, " µA")),
    "units in cells, no header": text(
        "", suffixed(V, 1e-3, "mV", ","), suffixed(AMPS, 1e-3, "mA", ","), delimiter=";"
    ),
    "units in cells and header": text("U (V),I (mA)", V, suffixed(AMPS, 1e-9, " nA"), delimiter="\t"),
    "units after blanks": text("", V, ["V"] * V.size, AMPS * 1e3, ["mA"] * V.size, delimiter=" "),
    "prefixes in cells": text(
        "V,I", [f"{v * 1e3:g}m" if abs(v) < 1 else f"{v}" for v in V], suffixed(AMPS, 1e-6, "u")
    ),
    "a unit column": text("Source,Unit,Measure,Unit", V, ["V"] * V.size, AMPS * 1e6, ["uA"] * V.size),
    "resistance": text("Voltage (V),Resistance (kOhm)", V, OHMS / 1e3),
    "resistance with prefixes": text(
        "V,R", V, [cell if v else "" for v, cell in zip(V, suffixed(OHMS, 1e3, "k"), strict=True)]
    ),
    "conductance": text("G (µS),Bias", 1e6 / OHMS, V),
    "rows in turn": text("V,I", *taking_turns(V, AMPS)),
    "rows in turn, current first": text("t,I,V", np.arange(2 * V.size), *taking_turns(-AMPS, V)),
    "a clock for each channel": text("t1 (s),V,t2 (ms),I", STEPS, V, STEPS * 1e3 + 30, AMPS),
    "lvm": lab_files.lvm(V, AMPS, names="Untitled,Untitled 1"),
    "lvm, decimal commas": lab_files.lvm(V, AMPS, x="No", decimal=","),
    "lvm, commas": lab_files.lvm(V, AMPS, x="Multi", delimiter=","),
    "lvm, segments": lab_files.lvm(V, AMPS, x="No", segments=3),
    "lvm, no timing": lab_files.lvm(V, AMPS, step=1),
    "2450": lab_files.buffer_2450(V, AMPS, delimiter=";", decimal=","),
    "2450 sourcing current": lab_files.buffer_2450(V, AMPS, sources="amps"),
    "QCoDeS": lab_files.qcodes(V, AMPS),
    "xls": lab_files.xls({"Data": rows("AI,AV", AMPS, V), "Calc": []}),
    "strict": lab_files.xlsx({"Data": rows("V,I (mA)", V, AMPS * 1e3)}, strict=True),
    "tdms": lab_files.tdms({"g": {"ai0": V, "ai1": AMPS * 1e3}}, 1e-3, {"ai0": "Volts", "ai1": "mA"}),
}


@pytest.mark.parametrize("name", ONE_LOOP)
def test_one_loop_however_it_is_written(run, name):
    found = run(ONE_LOOP[name])
    assert_loops(found, 1)
    assert found["left_out"] == []


SETS, RESETS = ([half_loop(peak, gain) for gain in GAINS] for peak in (1.5, -1.5))
THREE_LOOPS = {
    "no counter": text("V,I", *THREE),
    "one zero between": text("V,I", *np.delete(THREE, [V.size, 2 * V.size], axis=1)),
    "a counter of halves": text("Sweep,V,I", np.arange(3 * V.size) // 26, *THREE),
    "noisy zeros": text("V,I", THREE[0] + 1e-9 * np.sin(np.arange(3 * V.size)), THREE[1]),
    "repeated headers": "\n".join(text("V,I", *loop(gain)) for gain in GAINS),
    "pairs": text("I,V,I,V,I,V", *(column for gain in GAINS for column in loop(gain)[::-1])),
    "numbered pairs": text("V1,I1,V2,I2,V3,I3", *(column for gain in GAINS for column in loop(gain))),
    "pairs of other lengths, with spacers": text(
        "Cycle 1,,,Cycle 2,,,Cycle 3\nV,I,,V,I,,V,I",
        *(
            column
            for gain, points in zip(GAINS, (7, 13, 10), strict=True)
            for column in (*loop(gain, points=points), [])
        ),
    ),
    "pandas' names": text(
        "V,I (mA),V.1,I (mA).1,V.2,I (mA).2", *(c for g in GAINS for c in (V, AMPS * g * 1e3))
    ),
    "one voltage for two": text("V,I,I,V,I", V, AMPS, AMPS * 1.3, *loop(1.7, points=7)),
    "one voltage for all": text("V,I_1,I_2,I_3", V, *(AMPS * gain for gain in GAINS)),
    "halves under their own headers": "\n".join(
        text("V,I", *h) for pair in zip(SETS, RESETS, strict=True) for h in pair
    ),
    "halves side by side": text("V,I,V,I", *np.hstack(SETS), *np.hstack(RESETS)),
    "halves in files, as magnitudes": {
        f"A_{name}_{number}.csv": text("V,I", half[0], abs(half[1]))
        for name, halves in (("SET", SETS), ("RESET", RESETS))
        for number, half in enumerate(halves, 1)
    },
    "halves in sheets": lab_files.xlsx(
        {"set": rows("V,I", *np.hstack(SETS)), "reset": rows("V,I", *np.hstack(RESETS))}
    ),
}


@pytest.mark.parametrize("name", THREE_LOOPS)
def test_each_cycle_is_a_trial(run, name):
    found = run(THREE_LOOPS[name])
    assert_loops(found, *GAINS)
    assert {trial["device"] for trial in found["trials"]} == {"A"}


@pytest.mark.parametrize("peaks", [(1.5,), (-3, 1.5), (1.5, -0.3)])
def test_cycles_of_any_polarity(run, peaks):
    assert_loops(run(text("V,I", *np.hstack([loop(gain, peaks) for gain in GAINS]))), *GAINS, peaks=peaks)


def test_sweeps_that_do_not_return_have_no_area(run):
    volts = np.tile(np.linspace(-1.5, 1.5, 31), 2)
    found = run(text("t,V,I", np.arange(62), volts, volts * np.repeat([1e-6, 3e-6], 31)))
    assert (figures(found, "read_current"), figures(found, "loop_area")) == (
        pytest.approx([1e-6, 3e-6]),
        [None] * 2,
    )


def test_a_pulsed_sweep_is_one_trial(run):
    volts = np.column_stack([V, 0 * V]).ravel()
    assert len(run({"A_iv.csv": text("V,I", volts, np.column_stack([AMPS, 0 * V]).ravel())})["trials"]) == 1


TWICE = np.hstack([decay(0.4), decay(0.7)])
TIME = np.arange(TWICE.shape[1]) * 0.05
TAILS = np.r_[decay(0.4)[1][8:], READS]
TWO_DECAYS = {
    "unnamed": text("t (s),V,I", TIME, *TWICE),
    "negative": text("t (ms),V,I", TIME * 1e3, *-TWICE),
    "ends at 0 V": text(
        "t (s),V,I", np.r_[TIME, 8.8, 8.85], np.r_[TWICE[0], 0.26, 0], np.r_[TWICE[1], 1e-7, 0]
    ),
    "the clock starts again": text("t (s),I", np.tile(CLOCK, 2), TAILS),
    "a counter": text("Cycle,t (s),I", np.repeat([1, 2], 80), TIME[:160], TAILS),
    "only leaps": text("t (s),I", TIME[:160], TAILS),
    "side by side": text("t (s),I (A) run 1,I (A) run 2", CLOCK, TAILS[:80], READS),
    "time stamps": text("When,V,I", [f"2024-03-04 10:00:{t:06.3f}" for t in TIME], *TWICE),
    "2450": lab_files.buffer_2450(*TWICE, step=0.05),
    "lvm": lab_files.lvm(*TWICE, x="No", segments=4),
    "tdms": lab_files.tdms({"g": {"Voltage": TWICE[0], "Current": TWICE[1]}}, increment=0.05),
    "resistance, read voltage in the name": text("t (s),R @ 0.3 V (MΩ)", TIME[:160], 0.3e-6 / TAILS),
    "conductance, read voltage above": text("Read voltage,300 mV\nt (s),G (S)", TIME[:160], TAILS / 0.3),
}


@pytest.mark.parametrize("name", TWO_DECAYS)
def test_each_write_and_decay_is_a_trial(run, name):
    assert figures(run(TWO_DECAYS[name]), "tau") == pytest.approx([0.4, 0.7], rel=1e-3)


def test_a_glitch_in_the_last_read_starts_no_decay(run):
    assert len(run(text("t (s),I", TIME[:81], np.r_[READS, READS[0]]))["trials"]) == 1


def test_a_train_of_pulses_stays_one_trial(run):
    assert figures(run(text("t,V,I", *pulses())), "delta_i1") == pytest.approx([2e-6])


CLIPPED = np.where((V > 0.7) & (STEPS < 20), 1.3e-3, AMPS)
ONCE_CLIPPED = np.where(STEPS == 8, 1.3e-3, AMPS)


@pytest.mark.parametrize(
    "content",
    [
        text("V,I", V, CLIPPED),
        text("Compliance (mA),1.3\nV,I", V, ONCE_CLIPPED),
        text("Current Limit,1.3 mA\nV,I", V, ONCE_CLIPPED),
        lab_files.buffer_2450(V, ONCE_CLIPPED, limit=1e-3),
        lab_files.xls(
            {
                "Run4": rows("TopI,TopV", ONCE_CLIPPED, V),
                "Settings": lab_files.clarius_settings({"Run3": 1, "Run4": 1.3e-3}),
            }
        ),
    ],
    ids=range(5),
)
def test_a_reading_at_compliance_is_no_figure(run, content):
    [trial] = run(content)["trials"]
    assert trial["values"]["read_current"] is None and trial["values"]["loop_area"] > 0


def test_a_voltage_that_creeps_in_compliance_is_not_a_turning_point(run):
    out = np.linspace(0, 1.9, 20)
    volts = np.r_[out, 1.9 + np.arange(1, 9) * 1e-3, out[::-1]]
    [trial] = run(text("V,I", volts, 0.05 * np.minimum(volts / 1.9, 1) ** 2), "--read-volts", "1.904")[
        "trials"
    ]
    assert trial["values"]["read_current"] is None


def test_a_pulse_at_compliance_is_a_fault(run):
    time, volts, amps = pulses()
    assert "at its limit" in run(text("t,V,I", time, volts, amps.clip(max=2e-5)))["trials"][0]["fault"]


def test_a_loop_whose_voltage_dwells_in_compliance_is_a_loop(run):
    volts = np.r_[np.linspace(0, 3, 16), np.linspace(2.1, 2.09, 60), np.linspace(2, 0, 11)]
    amps = np.r_[volts[:16] * 1e-4, np.full(60, 5e-3), volts[-11:] * 2e-3]
    assert figures(run(text("t,V,I", np.arange(87), volts, amps)), "read_current") == pytest.approx([1e-4])


@pytest.mark.parametrize(("kind", "amps"), [("pulse", pulses()[2]), ("decay", decay(0.7, read=0.1)[1])])
def test_a_protocol_that_does_not_fit_the_current_is_a_fault(run, kind, amps):
    [trial] = run({f"A_{kind}.csv": text("t (s),I", np.arange(amps.size) * 3e-5, amps)})["trials"]
    assert "does not fit the current" in trial["fault"] and not trial["values"]


WAITING = {
    "no header": (text("", V, AMPS), "no header"),
    "too large": (text("V,I", V, AMPS * 1e6), "too much for amperes"),
    "millivolts": (text("V,I", V * 1e3, AMPS), "too much for volts"),
    "arbitrary": (text("V,I (a.u.)", V, AMPS), "unknown"),
    "a factor outside the unit": (text("V,I x 10^3 (A)", V, AMPS * 1e3), "factor"),
    "a logarithm": (text("V,log I (A)", V, np.log10(abs(AMPS) + 1e-12)), "logarithm"),
    "two currents": (text("V,Id,Ig", V, AMPS, AMPS / 9), "Several columns"),
    "a leak": (text("V,I1,I2", V, AMPS, AMPS / 1e5), "Several columns"),
    "unnamed": (text("V,Signal", V, AMPS), "No column is named"),
    "an index": (text("Index,V", STEPS, V), "No column holds"),
    "a word line": (text("Word line,Bit line,V", 0 * V + 1, 0 * V + 2, V), "No column holds"),
    "a density": (text("V,J (A/cm2)", V, AMPS), "No column holds"),
    "ohms": (text("Zeit (s),Widerstand", CLOCK, 0.3 / READS), "read voltage"),
    "ohms after a pulse": (text("t,Pulse amplitude (V),R (Ω)", STEPS, V, OHMS), "read voltage"),
    "Rigol": (lab_files.rigol(V, AMPS * 100), "shunt"),
    "Rigol, one row": (lab_files.rigol(V, AMPS * 100, one_row=True), "shunt"),
    "another oscilloscope": (text("TIME,CH1,CH2", STEPS / 1e3, V, AMPS * 100), "shunt"),
    "a current in volts": (lab_files.lvm(V, AMPS, units="Volts,Volts"), "shunt"),
    "a decay with no timing": (lab_files.lvm(READS, names="Current", units="Amps", step=1), "samples"),
}


@pytest.mark.parametrize("name", WAITING)
def test_what_is_only_guessed_is_named_and_not_imported(run, name):
    content, cause = WAITING[name]
    found = run(content)
    assert not found["trials"] and [each["source"] for each in found["left_out"]] == ["A.csv"]
    assert cause in found["left_out"][0]["reason"]


def test_read_volts_converts_resistances_and_places_the_read_current(run):
    found = run({"A.csv": WAITING["ohms"][0], "B.csv": text("V,I", V, AMPS)}, "--read-volts", "0.5")
    assert [trial["values"] for trial in found["trials"]] == [
        pytest.approx({"tau": 0.7}, rel=1e-3),
        pytest.approx({"read_current": READ_AMPS / 2, "loop_area": area()}),
    ]


def test_nothing_is_skipped_without_being_named(run):
    odd = [["x", "y", "z"], *[[1, 2, 3]] * 3, [1, "oops", 3], *[[1, 2, 3]] * 3]
    sheets = {"Odd": odd, "Run1": rows("TopI,TopV", AMPS, V), "Notes": [["hello"]], "Calc": []}
    book = lab_files.xlsx(sheets | {"Settings": lab_files.clarius_settings({"Run1": 0.1})})
    found = run({"A.xlsx": book, "sub/photo.png": b"x", "empty.csv": b""})
    assert_loops(found, 1)
    assert sorted((each["source"], each["reason"][:12]) for each in found["left_out"]) == [
        *(("A.xlsx", f"sheet '{name}") for name in ("Notes", "Odd':", "Setti")),
        ("empty.csv", "empty.csv: i"),
        ("sub/photo.png", "Its suffix i"),
    ]
    assert "imported before" in run({})["left_out"][-1]["reason"]


@pytest.mark.parametrize(
    ("names", "devices"),
    [
        (("D1/TiOx.csv", "D2/TiOx.csv"), ["D1", "D2"]),
        (("D1/iv/data.csv", "D2/iv/data.csv"), ["D1", "D2"]),
        (("D1/iv/iv.csv", "D2/iv/iv.csv"), ["D1", "D2"]),
        (("w1/D1/iv.csv", "w2/D1/iv.csv"), ["w1 D1", "w2 D1"]),
        (("c1/A.csv", "c1/B.csv", "c2/A.csv", "c2/B.csv"), ["c1 A", "c1 B", "c2 A", "c2 B"]),
        (("D1/run1.csv", "D1/run2.csv", "D2/run1.csv", "D2/run2.csv"), ["D1", "D1", "D2", "D2"]),
        (("2024-03-04/A.csv", "2024-03-05/A.csv"), ["A", "A"]),
    ],
)
def test_the_same_name_in_several_folders(run, names, devices):
    found = run({name: text("V,I", *loop(gain)) for gain, name in enumerate(names, 1)})
    assert [trial["device"] for trial in found["trials"]] == devices
    assert not run({})["trials"]


@pytest.mark.parametrize(
    ("content", "devices"),
    [
        (text("V,I dev 1 (A),I dev 2 (A)", V, AMPS, AMPS * 2), ["dev 1", "dev 2"]),
        (text("Device B,,Device C\nV,I,V,I", *loop(), *loop(2)), ["Device B", "Device C"]),
        (text("Device,V,I", np.repeat(["r1", "r2"], V.size), *np.hstack([loop(), loop(2)])), ["r1", "r2"]),
        (lab_files.xlsx({f"cell{n}": rows("V,I", *loop(n)) for n in (1, 2)}), ["cell1", "cell2"]),
        (lab_files.arc_one(V, AMPS, ((3, 7), (4, 7))), ["W3B7", "W4B7"]),
    ],
    ids=range(5),
)
def test_several_devices_in_one_file(run, content, devices):
    found = run(content)
    assert [trial["device"] for trial in found["trials"]] == [f"A {name}" for name in devices]
    assert figures(found, "read_current") == pytest.approx([READ_AMPS, 2 * READ_AMPS])


@pytest.mark.parametrize(
    "files",
    [
        {f"A_pulse_{n}.csv": text("t,V,I", *pulses(volts)) for n, volts in enumerate((2, 2.01, 2.2))},
        {f"A_pulse_{n}.csv": text("t,V,I", *pulses(width=width)) for n, width in enumerate((10, 11, 20))},
        {f"A_iv_{n}.csv": text("V,I", *loop(1, (peak, -1.5))) for n, peak in enumerate((1.5, 1.51, 3))},
        {f"A_iv_{n}.csv": text("V,I", V, AMPS.clip(max=top)) for n, top in enumerate((1e-4, 1.001e-4, 5e-5))},
        lab_files.qcodes(V, AMPS, gates=(0, 1)),
        text("Vg,Vd,Id", np.repeat([0, 1], V.size), *np.hstack([loop(), loop(2)])),
    ],
    ids=range(6),
)
def test_trials_of_another_protocol_do_not_count(run, files):
    *usual, other = run(files)["trials"]
    assert [trial["fault"] for trial in usual] == [None] * len(usual) != []
    assert "its protocol" in other["fault"] and other["values"]


def test_bad_arguments_create_nothing(tmp_path, capsys):
    assert main(["import", str(tmp_path / "absent.csv"), "--session", str(tmp_path / "s")]) == 1
    assert "does not exist" in capsys.readouterr().err
    with pytest.raises(SystemExit, match="2"):
        main(["import", str(tmp_path), "--session", str(tmp_path / "s"), "--read-volts", "nan"])
    assert not (tmp_path / "s").exists()


def test_the_table_names_figures_and_what_was_left_out(tmp_path, capsys):
    for name, content in (("A.csv", text("V,I", V, AMPS)), ("B.csv", WAITING["ohms"][0])):
        (tmp_path / name).write_text(content, encoding="utf-8")
    assert main(["import", *map(str, sorted(tmp_path.iterdir())), "--session", str(tmp_path / "s")]) == 0
    printed = capsys.readouterr().out
    assert "read_current 20 µA" in printed and "Left out B.csv" in printed and "--read-volts" in printed


def test_the_awkward_inputs(shared_data, tmp_path, capsys):
    cases = json.loads((shared_data / "awkward" / "expected.json").read_bytes())
    assert len(cases) == 25
    for name, case in cases.items():
        main(["import", str(shared_data / "awkward" / name), "--session", str(tmp_path / name), "--json"])
        found = json.loads(capsys.readouterr().out)
        if case["kind"].startswith("skip"):
            assert found["left_out"] and not found["trials"], name
            continue
        assert {trial["kind"] for trial in found["trials"]} == {case["kind"]}, name
        assert len({trial["device"] for trial in found["trials"]}) == case.get("devices", 1), name
        if "or a fault" in case.get("note", ""):
            assert "does not fit" in found["trials"][0]["fault"]
            continue
        for key, expected in case.get("figures", {}).items():
            key = key.removesuffix("_at_1V")
            values = [trial["values"][key] for trial in found["trials"] if key in trial["values"]]
            assert values == [each and pytest.approx(each, rel=1e-3) for each in expected], name
            assert not any(trial["fault"] for trial in found["trials"])


def test_the_vo2_decays(shared_data, tmp_path, capsys):
    main(["import", str(shared_data / "measured" / "vo2"), "--session", str(tmp_path / "s"), "--json"])
    taus = figures(json.loads(capsys.readouterr().out), "tau")
    assert len(taus) == 4 and taus[::2] == pytest.approx([3.1e-3, 3.8e-3], rel=0.02)
