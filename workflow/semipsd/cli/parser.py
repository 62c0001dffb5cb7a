"""The command line's flags, and their help."""

import argparse
from pathlib import Path
from typing import get_args

from semipsd.core.settings import (
    PAPER_ITERATIONS,
    DegreePrior,
    GapPolicy,
    Model,
    Prior,
    Settings,
    SignalSettings,
)
from semipsd.core.version import VERSION


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="semipsd",
        description="Bayesian estimation of a noise spectrum, alone or with a signal.",
    )
    parser.add_argument("--version", action="version", version=f"semipsd {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)

    psd = commands.add_parser(
        "psd",
        help="estimate a power spectral density",
        description="Estimate a one-sided PSD, with its credible band.",
        epilog="example: semipsd psd strain.hdf5 --start 1126259456.4 --duration 8 --out h1",
        allow_abbrev=False,
    )
    _add_common(psd, 1)

    csd = commands.add_parser(
        "csd",
        help="estimate cross-spectra, coherence and transfer functions",
        description="Estimate the spectral matrix of 2 to 8 channels, with credible bands. "
        "Without --column or --channel, every series in the files is a channel.",
        epilog="example: semipsd csd sensors.csv --column ground --column mirror --out coupling",
        allow_abbrev=False,
    )
    _add_common(csd, "+", cross=True)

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
    _add_signal(signal)

    commands.add_parser(
        "paper",
        help="regenerate the paper's figures here",
        usage="semipsd paper [snakemake's arguments]",
        description="Run the packaged workflow in the current folder, into results/.",
        epilog="example: semipsd paper fig12 --cores 2 --config seed=7",
    )
    return parser


def _add_signal(signal: argparse.ArgumentParser) -> None:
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
    add("--pcs", type=int, metavar="N", help=f"how many PCs ({SignalSettings.pcs})")
    add(
        "--prior",
        choices=get_args(Prior),
        help="on the coefficients (flat); shrink also gives the evidence",
    )
    add(
        "--parameters",
        metavar="TABLE",
        help="the catalogue's source parameters, to infer the signal's",
    )
    add(
        "--no-remainder",
        dest="remainder",
        action="store_false",
        help="leave out the term for what the PCs cannot express",
    )
    add(
        "--background",
        type=int,
        metavar="N",
        help="search N other windows too, for a false-alarm probability",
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


def _add_common(parser: argparse.ArgumentParser, files: int | str, cross: bool = False) -> None:
    """Cross-spectra have one noise model, and no segments."""
    add = parser.add_argument
    add(
        "files",
        nargs=files,
        metavar="FILE",
        help="HDF5, GWF, GWOSC text, CSV or another table, Excel, MATLAB, NumPy, Parquet or WAV",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add("--force", action="store_true", help="replace results that are there already")
    add("--asd", action="store_true", help="also write the amplitude spectral density, as asd.txt")

    add = parser.add_argument_group("the data").add_argument
    add("--sample-rate", type=float, metavar="HZ", help="if the file does not say")
    add(
        "--column",
        action="append" if cross else "store",
        metavar="C",
        help="a table's value column, by name or by number from 1",
    )
    add("--channel", action="append", metavar="C", help="the series in a GWF, HDF5 or MATLAB file")
    add("--time-column", metavar="C", help="by name or number; none ignores the file's own times")
    add("--time-unit", metavar="U", help="of the times, such as us, ms, s, min, h, d or year")
    add("--start", type=float, metavar="GPS", help="where the stretch starts (the file's start)")
    add("--duration", type=float, metavar="S", help="its length (to the file's end)")
    if not cross:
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
    add("--gate", action="store_true", help="treat the samples of loud glitches as missing")
    add(
        "--gaps",
        choices=get_args(GapPolicy),
        help=f"what to do with missing samples ({Settings.gaps})",
    )
    add(
        "--missing",
        nargs="+",
        action="extend",
        metavar="VALUE",
        help="fill values, such as -999; runs, for zero, held or straight ones; or none",
    )
    add(
        "--detrend",
        metavar="D",
        help=f"constant, linear or a polynomial's degree ({Settings.detrend})",
    )

    _add_noise_model(parser, cross)

    add = parser.add_argument_group("the sampler").add_argument
    add(
        "--iterations",
        type=int,
        metavar="N",
        help=f"with burn-in (until converged; {PAPER_ITERATIONS:,} for bernstein)",
    )
    add("--burn-in", type=int, metavar="N", help="(a third of the iterations)")
    add("--thin", type=int, metavar="N", help=f"keep every Nth draw ({Settings.thin})")
    add("--chains", type=int, metavar="N", help=f"({Settings.chains})")
    add("--threads", type=int, metavar="N", help="for running chains side by side (all cores)")
    add("--seed", type=int, metavar="N", help="(drawn, and recorded in the results)")


def _add_noise_model(parser: argparse.ArgumentParser, cross: bool) -> None:
    add = parser.add_argument_group("the noise model").add_argument
    add(
        "--lines",
        type=float,
        nargs="+",
        metavar="HZ",
        help="where lines are expected; others are still found",
    )
    if cross:
        return
    add(
        "--model",
        choices=get_args(Model),
        help="spline with lines (the default), or the paper's",
    )
    add(
        "--reference",
        metavar="PSD",
        help="the prior's centre: aligo, or a file of Hz and PSD (not ASD)",
    )
    add("--k-max", type=int, metavar="K", help=f"the largest Bernstein degree ({Settings.k_max})")
    add(
        "--degree-prior",
        choices=get_args(DegreePrior),
        help="on the Bernstein degree (k2, the paper's)",
    )
