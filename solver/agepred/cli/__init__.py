"""The command line. A command is a module here with `configure(parser)` and `execute(args)`."""

import argparse
import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from agepred.errors import AgePredError, InputError, suggest
from agepred.version import __version__

COMMANDS = {
    "run": "solve every scenario and write the totals",
    "check": "test the papers' hypotheses and results on a run",
    "analyse": "demography, equilibria and their stability",
    "tipping": "follow an equilibrium along a parameter to its tipping points",
    "sweep": "an outcome over the range of one or two parameters",
    "sensitivity": "which parameters and ages matter most",
    "table": "show what a data file holds",
    "fit": "fit parameters to counts",
    "risk": "bands and the chance of decline, from an ensemble",
    "optimise": "the best harvest, cull or release, within limits",
    "reference": "yield per recruit, Fmax, F0.1 and the maximum sustainable yield",
    "export": "write tables and surfaces as CSV, xlsx or NetCDF",
    "report": "write a self-contained HTML or PDF report",
    "example": "list the shipped studies and sample data, or copy some",
}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message, f"See '{self.prog} --help'.")


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console lacks α and λ
    try:
        return _dispatch(list(sys.argv[1:] if arguments is None else arguments))
    except AgePredError as error:
        complain(str(error))
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if os.environ.get("AGEPRED_TRACEBACK"):
            logging.exception("unexpected failure")
        complain(f"unexpected failure ({error!r}). Set AGEPRED_TRACEBACK=1 and report it.")
        return 1


def complain(message: str) -> None:
    print("agepred:", *message.split(), file=sys.stderr)


def parser_for(command: str) -> Parser:
    parser = Parser(prog=f"agepred {command}", description=COMMANDS[command], allow_abbrev=False)
    import_module(f"agepred.cli.{command}").configure(parser)
    return parser


def _dispatch(arguments: list[str]) -> int:
    if arguments[:1] in (["--precompile"], ["--worker"]):  # the window fills the kernels' cache so
        import_module("agepred.solving").warm_up(*arguments[1:2])
        return 0
    if arguments and arguments[0] in COMMANDS:
        name, *rest = arguments
        args = parser_for(name).parse_args(rest)
        return int(import_module(f"agepred.cli.{name}").execute(args))
    return _open_window(arguments)


def _open_window(arguments: list[str]) -> int:
    listing = "".join(f"\n  {name:12} {purpose}" for name, purpose in COMMANDS.items())
    parser = Parser(
        prog="agepred",
        description="Opens the window, or with a command first, works without one.",
        epilog=f"commands (agepred COMMAND --help for each):{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("file", nargs="?", help="a project to open")
    parser.add_argument("--screenshot", metavar="OUT.png", help="save the drawn window and exit")
    parser.add_argument("--version", action="version", version=f"AgePred {__version__}")
    if len(arguments) > 1 and arguments[0].isalpha() and not arguments[1].startswith("-"):
        raise InputError(f"unknown command {arguments[0]!r}", suggest(arguments[0], COMMANDS))
    args = parser.parse_args(arguments)
    # By name, so that the solver package has no import of the window.
    return int(import_module("agepred_gui.application").launch(args.file, args.screenshot))
