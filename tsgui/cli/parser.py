"""The commands and their flags."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from drivers.registry import models
from tsgui import __version__
from tsgui.cli import commands, import_command, tune_command
from tsgui.families import DEFAULT_FAMILY, FAMILIES
from tsgui.tasks import PRESETS, TASKS


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(**options, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}\n")


def _whole(least: int, most: float = float("inf")) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isascii() and text.isdecimal() and least <= int(text) <= most):
            limits = f"of at least {least}" if most == float("inf") else f"from {least} to {most}"
            raise argparse.ArgumentTypeError(f"{text} is not a whole number {limits}")
        return int(text)

    return convert


def build_parser() -> tuple[argparse.ArgumentParser, list[str]]:
    """The parser, and the names of its commands."""
    parser = _Parser(prog="tsgui", description="With no command, or only a session folder, the window opens.")
    parser.add_argument("--version", action="version", version=f"tsgui {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        run: Callable[..., object], help: str, subject: str | None = None, name: str = ""
    ) -> Callable[..., object]:
        subparser = subparsers.add_parser(name or run.__name__, help=help, description=help)
        subparser.set_defaults(run=run)
        subparser.add_argument("--json", action="store_true", help="print one JSON object")
        if subject:
            subparser.add_argument("path", type=Path, metavar=subject)
        return subparser.add_argument

    def add_model(add: Callable[..., object]) -> None:
        help = f"of the emulator or the instrument at the resource: {', '.join(models())}; default: the first"
        add("--model", choices=models(), metavar="M", help=help)

    def add_calibration(add: Callable[..., object]) -> None:
        add("--calibration", type=_whole(0), metavar="K", help="frames or examples to calibrate on; 0 is off")

    add = command(commands.demo, "characterize a pool of devices, measure a task and evaluate the transfer")
    add("task", choices=list(TASKS), metavar="TASK", help=", ".join(TASKS))
    add("--session", type=Path, required=True, metavar="DIR", help="a new or empty folder")
    add("--data", type=Path, metavar="PATH", help="the task's recordings, records or table")
    add("--seed", type=_whole(0, 2**31 - 1), default=0, metavar="N")
    add("--preset", choices=list(PRESETS), help="default: paper where the paper has one, else standard")
    add("--family", choices=list(FAMILIES), default=DEFAULT_FAMILY)
    add("--spread", type=float, metavar="S", help="draw 12 devices that differ by this share, such as 0.2")
    add_calibration(add)
    add("--instrument", default="simulator", help="simulator, emulator or a VISA resource")
    add_model(add)

    add = command(commands.resume, "measure what a session still lacks, then evaluate", "DIR")
    add("--instrument", help="in place of the one that the session last used")
    add_model(add)

    command(commands.info, "show a session's devices, their variation and what is stored", "DIR")

    add = command(commands.evaluate, "score every method on a session or a state bank", "SOURCE")
    add("--train", nargs="+", required=True, metavar="SET", help="one device per channel, such as 9,1,1")
    add("--test", required=True, metavar="SET")
    add("--mode", type=int, choices=(1, 2), help="default: the session's, or 1")
    add("--ridge", type=float, metavar="L", help="lambda in A^2; default: the session's, or 1e-16")
    add("--shots", type=_whole(0), default=0, metavar="K", help="frames or examples for the few-shot methods")
    add_calibration(add)

    add = command(commands.study, "score every method on random cases", "SOURCE")
    add("--cases", type=_whole(1), required=True, metavar="N")
    add("--seed", type=_whole(0), default=0, metavar="N")
    add("--unseen", action="store_true", help="no device of a test set is in its training sets")
    add_calibration(add)

    add = command(commands.suggest, "propose training sets from the characterization alone", "SOURCE")
    add("--sets", type=_whole(1, 50), required=True, metavar="N")

    add = command(commands.read, "show what a lab file holds", "FILE")
    add("--encoding", help="for a file that is ambiguous, such as cp1252 or gb18030")
    add("--decimal", choices=(".", ","))
    add("--delimiter")

    import_command.add_arguments(command(import_command.import_files, import_command.HELP, name="import"))

    tune_command.add_arguments(command(tune_command.tune, tune_command.HELP, "DIR"), _whole)

    add = command(commands.report, "write a session's report", "DIR")
    add("--out", type=Path, required=True, metavar="FILE", help="ends in .html, .pdf or .xlsx")

    command(commands.export, "write a session's readout, or its states as a bank", "DIR")
    add = subparsers.choices["export"].add_mutually_exclusive_group(required=True).add_argument
    add("--readout", type=Path, metavar="FILE", help="for Deploy and tsgui.load_readout")
    add("--bank", type=Path, metavar="FILE", help="ends in .npz or .h5")

    add = command(commands.emulate, "serve an emulated instrument on 127.0.0.1")
    add("--port", type=_whole(0, 65535), required=True, metavar="N", help="0 takes any free port")
    add_model(add)
    return parser, list(subparsers.choices)
