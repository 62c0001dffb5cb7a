"""The command line. Each command imports what it needs, so that --help is instant."""

import argparse
import io
import logging
import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from semipsd import __version__
from semipsd.errors import FitWarning, InputError
from semipsd.settings import DEFAULT_ITERATIONS, DEGREE_PRIORS, Settings

SIGNAL_OPTIONS = (
    "basis",
    "catalogue",
    "pcs",
    "parameters",
    "arrival",
    "window",
    "prior",
    "responses",
    "delays",
    "sky",
    "detectors",
    "cross",
)


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if arguments[:1] == ["paper"] and arguments[1:] not in (["-h"], ["--help"]):
        return paper(arguments[1:])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    options = vars(build_parser().parse_args(arguments))
    try:
        analyse({name: value for name, value in options.items() if value is not None})
    except (InputError, OSError, MemoryError) as error:
        print(f"semipsd: error: {str(error) or 'out of memory'}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("semipsd: interrupted", file=sys.stderr)
        return 130
    return 0


def analyse(options: dict[str, Any]) -> None:
    from semipsd.io.export import check_destination, export
    from semipsd.io.readers import read_series
    from semipsd.io.source import Request

    def picked(names: Any) -> dict[str, Any]:
        return {name: options[name] for name in names if name in options}

    settings, folder = picked(field.name for field in fields(Settings)), options["out"]
    Settings(**settings)  # a bad option should not wait for a long read
    request, files = picked(field.name for field in fields(Request)), options["files"]
    channels = request.pop("channel", [None])
    if len(channels) not in (1, len(files)):
        raise InputError(f"give --channel once, or once for each of the {len(files)} files")
    network = [
        read_series(file, Request(**request, channel=channel))
        for file, channel in zip(files, channels * len(files), strict=False)
    ]
    check_destination(folder, options["force"])

    from semipsd import api

    logging.basicConfig(format="%(message)s", stream=sys.stdout)
    logging.getLogger("semipsd").setLevel(logging.INFO)
    result: Any
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # they are printed below
        if options["command"] == "psd":
            result = api.estimate_psd(network[0], **settings)
        else:
            result = api.reconstruct(network, **picked(SIGNAL_OPTIONS), **settings)
    names = export(result, folder, options["asd"])
    print(result)
    main_files = [name for name in names if "_segment" not in name]
    more = f" and {len(names) - len(main_files)} files of segments" * (names != main_files)
    print(f"Wrote to {folder}: {', '.join(main_files)}{more}")


def paper(arguments: list[str]) -> int:
    packaged = Path(__file__).with_name("_paper")
    root = packaged if packaged.exists() else Path(__file__).parents[2]
    for index, argument in enumerate(arguments):  # the shipped files, by the names in the docs
        if (
            argument.startswith("workflow/")
            and not Path(argument).exists()
            and (root / argument).exists()
        ):
            arguments[index] = str(root / argument)
    sized = any(
        argument.startswith(("--cores", "-c", "--jobs", "-j", "--profile"))
        for argument in arguments
    )
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(root / "Snakefile")]
    os.execv(sys.executable, [*command, *arguments, *([] if sized else ["--cores", "all"])])


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="semipsd",
        description="Bayesian estimation of a noise spectrum, alone or with a signal.",
    )
    parser.add_argument("--version", action="version", version=f"semipsd {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    psd = commands.add_parser(
        "psd",
        help="estimate a power spectral density",
        description="Estimate a one-sided PSD, with its credible band.",
        epilog="example: semipsd psd strain.hdf5 --start 1126259456.4 --duration 8 --out h1",
        allow_abbrev=False,
    )
    _add_common(psd, 1)

    signal = commands.add_parser(
        "reconstruct",
        help="reconstruct a signal together with the noise",
        description="Reconstruct a signal jointly with the noise PSD. "
        "Several files are a network of detectors.",
        epilog="example: semipsd reconstruct strain.hdf5 --basis template.csv "
        "--start 1126259456.4 --duration 8 --arrival 1126259462.4 "
        "--window 0.1 --prior shrink --out event",
        allow_abbrev=False,
    )
    _add_common(signal, "+")
    group = signal.add_argument_group("the signal")
    either = group.add_mutually_exclusive_group(required=True)
    either.add_argument(
        "--catalogue",
        help="use PCs of: standin (stand-in waveforms), abdikamalov, a folder or a table",
    )
    either.add_argument(
        "--basis",
        metavar="TABLE",
        help="a time column, zero at the arrival, and a column per vector",
    )
    add = group.add_argument
    add("--arrival", type=float, required=True, metavar="GPS", help="when the signal arrives")
    add(
        "--window",
        type=float,
        metavar="S",
        help="seek the arrival within this many seconds either side",
    )
    add("--pcs", type=int, metavar="N", help="how many PCs (25)")
    add(
        "--prior",
        choices=("flat", "shrink"),
        help="on the coefficients (flat); shrink also gives the evidence",
    )
    add(
        "--parameters",
        metavar="TABLE",
        help="the catalogue's source parameters, to infer the signal's",
    )
    add = signal.add_argument_group("a network").add_argument
    add(
        "--response",
        dest="responses",
        type=float,
        nargs=2,
        action="append",
        metavar=("PLUS", "CROSS"),
        help="antenna factors, once for each file (1 0)",
    )
    add("--delays", type=float, nargs="+", metavar="S", help="after the arrival, for each file (0)")
    add(
        "--sky",
        type=float,
        nargs=3,
        metavar=("RA", "DEC", "PSI"),
        help="in radians, in place of responses and delays",
    )
    add("--detectors", nargs="+", metavar="NAME", help="such as H1 L1, if the files do not say")
    add("--cross", metavar="TABLE", help="the cross polarisation of each vector, or 'free'")

    commands.add_parser(
        "paper",
        help="regenerate the paper's figures here",
        usage="semipsd paper [snakemake's arguments]",
        description="Run the packaged workflow in the current folder, into results/.",
        epilog="example: semipsd paper fig12 --cores 2 --config seed=7",
    )
    return parser


def _add_common(parser: argparse.ArgumentParser, files: int | str) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs=files,
        metavar="FILE",
        help="HDF5, GWF, GWOSC text, CSV or another table, .npy, Parquet or WAV",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add("--force", action="store_true", help="replace results that are there already")
    add("--asd", action="store_true", help="also write the amplitude spectral density, as asd.txt")

    add = parser.add_argument_group("the data").add_argument
    add("--sample-rate", type=float, metavar="HZ", help="if the file does not say")
    add("--column", metavar="C", help="a table's value column, by name or by number from 1")
    add("--channel", action="append", metavar="C", help="the series in a GWF or HDF5 file")
    add("--start", type=float, metavar="GPS", help="where the stretch starts (the file's start)")
    add("--duration", type=float, metavar="S", help="its length (to the file's end)")
    add(
        "--segments",
        type=int,
        metavar="J",
        help="a PSD for each of J equal parts, and a test for change",
    )
    add(
        "--fmin",
        type=float,
        metavar="HZ",
        help="the lowest frequency (all; 20 for detector strain)",
    )
    add("--fmax", type=float, metavar="HZ", help="the highest frequency (Nyquist)")
    add(
        "--taper",
        type=float,
        metavar="S",
        help="roll-off at each end (none; 0.4 for detector strain)",
    )
    add("--gate", action="store_true", help="cut out loud glitches")

    add = parser.add_argument_group("the noise model").add_argument
    add(
        "--model",
        choices=[*DEFAULT_ITERATIONS],
        help="spline with lines (the default), or the paper's",
    )
    add(
        "--reference",
        metavar="PSD",
        help="the prior's centre: aligo, or a file of Hz and PSD (not ASD)",
    )
    add(
        "--lines",
        type=float,
        nargs="+",
        metavar="HZ",
        help="where lines are expected; others are still found",
    )
    add("--k-max", type=int, metavar="K", help="the largest Bernstein degree (50)")
    add("--degree-prior", choices=DEGREE_PRIORS, help="on the Bernstein degree (k2, the paper's)")

    add = parser.add_argument_group("the sampler").add_argument
    add("--iterations", type=int, metavar="N", help="with burn-in (30,000; 150,000 for bernstein)")
    add("--burn-in", type=int, metavar="N", help="(a third of the iterations)")
    add("--thin", type=int, metavar="N", help="keep every Nth draw (10)")
    add("--chains", type=int, metavar="N", help="(2)")
    add("--threads", type=int, metavar="N", help="for running chains side by side (all cores)")
    add("--seed", type=int, metavar="N", help="(drawn, and recorded in the results)")
