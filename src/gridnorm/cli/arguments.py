"""The commands and their flags."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, get_args

from gridnorm._version import __version__
from gridnorm.catalogue import RULES
from gridnorm.cli import commands, compare, normalize
from gridnorm.errors import did_you_mean
from gridnorm.model import Convention
from gridnorm.reports.audit import ReportFormat
from gridnorm.reports.units import Units

_INPUT = "a file of MATPOWER, pandapower or PowSyBl, a folder of AMPL tables, or our JSON or TOML"
_FILE: dict[str, Any] = {"type": Path, "metavar": "FILE"}
_MANY: dict[str, Any] = {"action": "append", "default": []}
_UNITS: dict[str, Any] = {
    "choices": get_args(Units),
    "default": "pu",
    "help": "per unit (the default), or kV, ohms and microsiemens",
}
_STATUSES = (
    "exit status: 0; 1 for an error finding, or as --strict, --complete-copy, --solve or "
    "--feasibility say; 2 for unusable input or arguments"
)


def parse(arguments: Sequence[str] | None) -> Namespace:
    aim = "Make power-grid data fit for an optimal power flow, and say what changed."
    parser = ArgumentParser("gridnorm", description=aim, epilog=_STATUSES, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"gridnorm {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add_command(name: str, run: Callable[[Namespace], int], summary: str) -> ArgumentParser:
        command = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(run=run)
        return command

    _normalize_flags(add_command("normalize", normalize.run, "correct a grid and report the audit"))
    _explain_flags(add_command("explain", commands.explain, "show how the rules treat one element"))
    _compare_flags(add_command("compare", compare.run, "list where conventions or grids differ"))
    add_command("rules", commands.rules, "list the rules and findings")

    arguments = sys.argv[1:] if arguments is None else arguments
    options, left_over = parser.parse_known_args(arguments)
    if left_over:  # as an input that comes after a flag is, which only a command's parser can take
        name, *rest = arguments
        if name not in subparsers.choices:
            parser.error(f"unrecognized arguments: {' '.join(left_over)}")
        options = subparsers.choices[name].parse_intermixed_args(rest)

    known = [*RULES, *(rule.label for rule in RULES.values())]
    for name in getattr(options, "allow", ()):
        if name not in known and not options.prepare:  # which may bring rules of its own
            parser.error(f"--allow: unknown rule {name!r}{did_you_mean(name, known)}")
    return options


def _normalize_flags(command: ArgumentParser) -> None:
    command.epilog = _STATUSES
    add = command.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help=_INPUT)
    add(
        "-o",
        "--output",
        help="a .json or .xiidm file, a corrected copy (.m, .mat, a folder of tables), "
        "or the folder for several inputs",
    )
    add("--as-json", action="store_true", help="fill the output folder with JSON, not copies")
    add("--format", choices=get_args(ReportFormat), help="of the audit (default: text)")
    add("--report", **_FILE, help="write the audit here; its suffix sets the format")
    add("--units", **_UNITS)
    add("--all", action="store_true", help="list every entry in the audit, and those that are gone")
    add("--since", **_FILE, help="cover only what is new since this JSON report or stored network")
    add(
        "--tolerance",
        type=_share,
        metavar="SHARE",
        help="how far a known entry's numbers may move, as in 0.2 or 20%%",
    )
    add("--strict", action="store_true", help="exit with 1 on any correction or warning")
    add(
        "--allow",
        action="extend",
        type=_rule_names,
        default=[],
        metavar="RULE[,RULE]",
        help="rules that --strict accepts, by name or by a label such as V3",
    )
    add("--complete-copy", action="store_true", help="exit with 1 if a copy lacks a correction")
    add(
        "--solve",
        action="store_true",
        help="run a real load flow before and after, and exit with 1 if the corrected grid fails",
    )
    add(
        "--feasibility",
        action="store_true",
        help="ask whether an optimal power flow can solve, name the limits that are in the way, "
        "and exit with 1 unless it can",
    )
    add("-j", "--jobs", type=_positive, metavar="N", help="run the inputs in N processes")
    _config_flags(command)


def _explain_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add("input", type=Path, metavar="INPUT", help=_INPUT)
    add("id", metavar="ID", help="the element's id, or else its name")
    add("--units", **_UNITS)
    add("--kind", help="as in generator or branch, where kinds share an id")
    add("--plot", **_FILE, help="save a unit's P/Q diagram")
    _config_flags(command)


def _compare_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add("input", type=Path, metavar="INPUT", help=_INPUT)
    add(
        "other",
        nargs="?",
        type=Path,
        metavar="OTHER",
        help="a second grid; the two are normalized only if a configuration flag is given",
    )
    add("--all", action="store_true", help="list every difference")
    add("--format", choices=["text", "markdown", "json"], default="text")
    add("--exit-code", action="store_true", help="exit with 1 unless they agree")
    _config_flags(command)


def _config_flags(command: ArgumentParser) -> None:
    command.add_argument(
        "--prepare",
        **_MANY,
        metavar="MODULE:FUNCTION",
        help="pass each network through your function first; the module may be in this folder",
    )
    command.add_argument(
        "--demand", action="store_true", help="read loads and shunts too, as repair always does"
    )
    order = "each overrides the one before, and the input's own param_algo.txt"
    add = command.add_argument_group("configuration", order).add_argument
    add("--config", **_MANY, **_FILE, help="TOML, param_algo.txt or OpenReac's JSON")
    add("--set", **_MANY, metavar="KEY=VALUE", help="as in z_null=1e-5")
    add(
        "--convention",
        type=str.lower,
        choices=[each.value for each in Convention],
        help="what OpenReac documents (the default), what it computes, or repair for other solvers",
    )


def _rule_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"expected a whole number above 0, found {text!r}")
    return int(text)


def _share(text: str) -> float:
    try:
        if text.strip().endswith("%"):
            return float(text.strip().removesuffix("%")) / 100
        return float(text)
    except ValueError:
        raise ArgumentTypeError(f"expected a share such as 0.2 or 20%, found {text!r}") from None
