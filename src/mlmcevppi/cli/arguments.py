"""The commands' options and help."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any, NoReturn

from .._version import __version__
from ..analysis.options import METHODS
from . import values
from .loading import BUILT_IN

_EXIT_CODES = """\
exit codes:
  0 success    1 other failure    2 bad input    3 target error missed    130 Ctrl-C"""
_RUN_EXAMPLES = """\
examples:
  mlmcevppi run bkoc --parameters x5,x14 --parameters x7,x16 --eps 1
  mlmcevppi run model.py --table inputs.xlsx --wtp 20000 0:50000:2500 --report out.html
  mlmcevppi run --psa inputs.csv --costs costs.csv --effects effects.csv --wtp 20000"""

_EVSI_EXAMPLES = """\
examples:
  mlmcevppi evsi model.py --study trial --n 50:500:50 --wtp 20000
  mlmcevppi evsi chemotherapy --study studies.py:trial --n 50:500:50 --wtp 20000 \\
      --population 388100 --fixed-cost 7.5e6 --cost-per-n 35000 --plot sizes.png"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would stop working when an option is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings
        )

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


class _Wildcards(argparse.Action):
    """Lists the files that patterns match: Windows leaves that to the program."""

    def __call__(self, parser: Any, namespace: Any, paths: Any, option_string: Any = None) -> None:
        found = [file for path in paths for file in values.files_matching(path)]
        setattr(namespace, self.dest, [*(getattr(namespace, self.dest) or ()), *found])


def _path(text: str) -> Path:
    return Path(text).expanduser() if text.startswith(("~/", "~\\")) else Path(text)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="mlmcevppi",
        description="Estimate what it is worth to learn some parameters before deciding (EVPPI), "
        "or to run a study (EVSI).",
        epilog=f"{_RUN_EXAMPLES}\n\n{_EXIT_CODES}",
    )
    parser.add_argument("--version", action="version", version=f"mlmcevppi {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, title="commands")

    def command(name: str, summary: str, **settings: Any) -> argparse.ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(name, help=summary, description=description, **settings)

    _add_run(
        command(
            "run",
            "estimate EVPPI for groups of parameters",
            usage="mlmcevppi run (MODEL | --psa INPUTS) [options]",
            epilog=f"{_RUN_EXAMPLES}\n\n{_EXIT_CODES}",
        ),
        needs_study=False,
    )
    _add_run(
        command(
            "evsi",
            "estimate what a study is worth at each size, and find the best",
            usage="mlmcevppi evsi (MODEL | --psa INPUTS) --study NAME --n SIZES [options]",
            epilog=f"{_EVSI_EXAMPLES}\n\n{_EXIT_CODES}",
        ),
        needs_study=True,
    )
    _add_convergence(
        command(
            "convergence",
            "show how the levels of the multilevel estimator behave",
            usage="mlmcevppi convergence MODEL --parameters A,B [options]",
            epilog="example:\n  mlmcevppi convergence bkoc --parameters x5,x14 --plot out.png",
        )
    )
    _add_table(
        command(
            "table",
            "show how each row of a table of parameters is read",
            usage="mlmcevppi table FILE [options]",
        )
    )
    command("demo", "estimate the paper's three values for its medical model")
    command("info", "show the version, vector instructions and threading")
    return parser


def _add_run(parser: argparse.ArgumentParser, *, needs_study: bool) -> None:
    add = parser.add_argument_group("what to estimate").add_argument
    add(
        "--parameters",
        type=values.names,
        action="append",
        metavar="A,B",
        help="a group to learn together; repeat for more groups (default: the table's groups, or "
        "else each parameter alone)",
    )
    _add_estimating(add)
    _add_study(parser, is_needed=needs_study)
    _add_outputs(parser)
    _add_model_or_psa(parser)
    add = parser.add_argument_group("population value").add_argument
    add("--incidence", type=float, metavar="N", help="people affected each year")
    add("--horizon", type=float, metavar="YEARS", help="how long the information stays useful")
    add("--discount", type=float, metavar="RATE", help="a yearly rate, such as 0.035 (default: 0)")
    add("--population", type=float, metavar="N", help="all who are affected, in place of those")
    _add_long_runs(parser)


def _add_study(parser: argparse.ArgumentParser, *, is_needed: bool) -> None:
    add = parser.add_argument_group("a study").add_argument
    add(
        "--study",
        required=is_needed,
        metavar="NAME",
        help="the function that says what is observed: in MODEL's file, or as FILE.py:NAME",
    )
    add(
        "--n",
        type=values.thresholds,
        nargs="+",
        action="extend",
        required=is_needed,
        metavar="SIZES",
        help="the study's sizes: numbers, or grids written START:STOP:STEP",
    )
    add("--fixed-cost", type=float, metavar="C", help="the study's cost, whatever its size")
    add("--cost-per-n", type=float, metavar="C", help="and for each unit of its size")
    add(
        "--plot",
        type=_path,
        metavar="OUT.png",
        help="plot a study's EVSI and ENBS: PNG, PDF or SVG",
    )


def _add_estimating(add: Any) -> None:
    add(
        "--wtp",
        type=values.thresholds,
        nargs="+",
        action="extend",
        metavar="W",
        help="willingness to pay, for a model of costs and effects: numbers, or grids written "
        "START:STOP:STEP; a report leads with the first lone number",
    )
    add(
        "--eps",
        type=float,
        metavar="E",
        help="the root-mean-square error wanted, in units of net benefit (default: 0.5%% of EVPI)",
    )
    add(
        "--rarest",
        type=float,
        metavar="P",
        help="look for outcomes as rare as this (default: 1e-5, or 1e-3 for a slow model)",
    )
    add("--method", choices=METHODS, default="auto", help="the estimator (default: auto)")
    _add_sampling(add)


def _add_outputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the table's rows as a list of objects")
    add("--csv", type=_path, metavar="OUT.csv", help="save the table")
    add = parser.add_argument_group("the report: the decision, EVPPI, and any study").add_argument
    add("--report", type=_path, metavar="OUT.html", help="save it as one web page")
    add("--xlsx", type=_path, metavar="OUT.xlsx", help="save its tables as a workbook")
    add("--title", metavar="TEXT", help="(default: the first line of the model file's docstring)")
    add("--currency", metavar="SIGN", help="such as GBP, or its sign")
    add("--effect-unit", metavar="UNIT", help="such as QALY")
    add("--per", metavar="NOUN", help="whom or what one decision is for (default: person)")
    add("--runs", type=values.count, metavar="N", help="joint draws for comparing the decisions")


def _add_model_or_psa(parser: argparse.ArgumentParser) -> None:
    _add_model(parser, is_optional=True)
    add = parser.add_argument_group("a stored PSA, in place of a model").add_argument
    add(
        "--psa",
        type=_path,
        metavar="INPUTS",
        help="the inputs of past runs, a row for each; --table may give their distributions, and "
        "--sheet, --columns and --header-row say how to read it",
    )
    for flag in ("--costs", "--effects", "--net-benefits"):
        add(
            flag,
            metavar="FILE",
            help='a column for each decision; or columns of INPUTS, as A,B or as "prefix*"',
        )


def _add_long_runs(parser: argparse.ArgumentParser) -> None:
    long_runs = parser.add_argument_group("long runs")
    add = long_runs.add_mutually_exclusive_group().add_argument
    add("--workers", type=values.count, metavar="N", help="use N processes, for a slow function")
    add("--scheduler", metavar="ADDRESS", help="use the workers of a Dask scheduler")
    add = long_runs.add_argument
    add("--checkpoint", type=_path, metavar="FILE", help="save progress here, and resume from it")
    add("--max-evaluations", type=values.count, metavar="N", help="stop after N evaluations")
    add("--max-seconds", type=float, metavar="S", help="stop after S seconds")


def _add_convergence(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to test").add_argument
    add(
        "--parameters",
        type=values.names,
        action="append",
        required=True,
        metavar="A,B",
        help="the parameters to learn",
    )
    add("--wtp", type=float, metavar="W", help="willingness to pay, for costs and effects")
    add("--levels", type=values.count, metavar="L", help="the finest level (default: 10)")
    add("--samples", type=values.count, metavar="N", help="outer draws a level (default: 200000)")
    add(
        "--eps",
        type=float,
        nargs="+",
        action="extend",
        metavar="E",
        help="errors at which to compare the cost with nested sampling",
    )
    _add_sampling(add)
    add = parser.add_argument_group("output").add_argument
    add("--plot", type=_path, metavar="OUT.png", help="save the five panels as PNG, PDF or SVG")
    _add_model(parser)


def _add_sampling(add: Any) -> None:
    add("--seed", type=values.count, metavar="S", help="makes the run repeatable")
    add(
        "--threads",
        type=values.count,
        metavar="N",
        help="for compiled models (default: OMP_NUM_THREADS, or all cores)",
    )


def _add_model(parser: argparse.ArgumentParser, *, is_optional: bool = False) -> None:
    parser.add_argument(
        "model",
        nargs="?" if is_optional else None,
        metavar="MODEL",
        help="a Python file that defines `model`, or `net_benefit` if --table or --draws gives "
        f"the parameters; or one of {', '.join(BUILT_IN)}",
    )
    add = parser.add_argument_group("parameters from files").add_argument
    add("--table", type=_path, metavar="FILE", help="a row for each parameter: CSV, TSV or xlsx")
    _add_table_form(add)
    add(
        "--draws",
        type=_path,
        nargs="+",
        action=_Wildcards,
        metavar="FILE",
        help="MCMC output: CSV, Stan, CODA or xlsx; several files are chains of one posterior",
    )
    add("--draws-sheet", metavar="NAME", help="the draws' sheet, if several could be")
    add("--columns", type=values.names, metavar="A,B", help="keep only these columns of the draws")
    add(
        "--names",
        type=values.names,
        metavar="A,B",
        help="for the draws' columns, if they have none",
    )
    add("--header-row", type=values.count, metavar="N", help="the row that names the draws")
    add(
        "--conditional",
        choices=["copula"],
        help="allow part of the draws to be learned, by an approximation",
    )


def _add_table(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("table", type=_path, metavar="FILE", help="a row for each parameter: CSV, TSV or xlsx")
    _add_table_form(add)
    add("--json", action="store_true", help="print the rows as a list of objects")


def _add_table_form(add: Any) -> None:
    add("--sheet", metavar="NAME", help="the table's sheet, if several could be")
    add(
        "--table-columns",
        type=values.heading,
        action="append",
        metavar="KEY=HEADING",
        help='what a column holds, as in "mean=Best guess"; repeat for more columns',
    )
    add("--ci-level", type=float, metavar="P", help="of the table's limits (default: 0.95)")
    add("--correlation", metavar="FILE", help="the table's correlations: a file, or a sheet's name")
    add("--decimal", metavar="MARK", help='"." or ",", if the numbers do not show which')
    add("--encoding", metavar="NAME", help="the files' code page, such as cp1251")
