"""The commands, and which options each takes."""

import argparse
from pathlib import Path
from typing import Any

from semipsd.cli import flags
from semipsd.cli.flags import add_flags
from semipsd.core.version import VERSION

FORMATS = (
    "CSV or another table, Excel, HDF5, NetCDF, MATLAB, NumPy, Parquet, WAV, GWF, GWOSC text, "
    "EDF, miniSEED, SAC, FITS or TDMS"
)
LEFT_OUT = {
    "psd": (),
    "csd": ("segments", "model", "reference", "k_max", "degree_prior"),
    "spectrogram": (
        *("segments", "epochs", "epoch_by", "epoch_length", "transients"),
        *("model", "k_max", "degree_prior"),
    ),
    "reconstruct": ("epochs", "epoch_by", "epoch_length"),
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="semipsd",
        description="Bayesian estimation of a noise spectrum, alone or with a signal.",
    )
    parser.add_argument("--version", action="version", version=f"semipsd {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)
    psd = _add_fit(
        commands,
        "psd",
        help="estimate a power spectral density",
        description="Estimate a one-sided PSD, with its credible band.",
        epilog="example: semipsd psd strain.hdf5 --start 1126259456.4 --duration 8 --out h1",
    )
    more = psd.add_argument_group("shapes, and many series")
    more.add_argument(
        "--shape",
        help="also fit power_law or knee, with any of +floor and +peak, as in knee+floor+2peaks",
    )
    more.add_argument(
        "--each",
        action="store_true",
        help="fit every series in the files by itself, and make one table of them all",
    )
    _add_fit(
        commands,
        "spectrogram",
        help="estimate a power spectral density that changes with time",
        description="Estimate a PSD in time and frequency, with its band and what changed.",
        epilog="example: semipsd spectrogram bat.txt --sample-rate 143000 --out bat",
    )
    _add_fit(
        commands,
        "csd",
        help="estimate cross-spectra, coherence and transfer functions",
        description="Estimate the spectral matrix of 2 to 8 channels, with credible bands. "
        "Without --column or --channel, every series in the files is a channel.",
        epilog="example: semipsd csd sensors.csv --column ground --column mirror --out coupling",
    )
    reconstruct = _add_fit(
        commands,
        "reconstruct",
        help="reconstruct a signal together with the noise",
        description="Reconstruct a signal jointly with the noise PSD. "
        "Several files are a network of detectors. With no basis and no catalogue, the signal is "
        "a sum of wavelets that they share, and its place on the sky is sought.",
        epilog="example: semipsd reconstruct H1.hdf5 L1.hdf5 --start 1126259460 --duration 4 "
        "--arrival 1126259462.4 --window 0.3 --out event",
    )
    signal = reconstruct.add_argument_group("the signal")
    add_flags(signal.add_mutually_exclusive_group(), flags.BASIS)
    add_flags(signal, flags.SIGNAL)
    signal.add_argument(
        "--parameter",
        action="append",
        nargs="+",
        metavar=("NAME", "PRIOR"),
        help="of a function, once for each: a range, as in frequency 100 400, or one of "
        "scipy.stats, as in decay loguniform 0.001 0.05",
    )
    add_flags(reconstruct.add_argument_group("a network"), flags.NETWORK)
    commands.add_parser(
        "paper",
        help="regenerate the paper's figures here",
        usage="semipsd paper [snakemake's arguments]",
        description="Run the packaged workflow in the current folder, into results/.",
        epilog="example: semipsd paper fig12 --cores 2 --config seed=7",
    )
    return parser


def _add_fit(commands: Any, name: str, **texts: str) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, allow_abbrev=False, **texts)
    add, left_out = parser.add_argument, LEFT_OUT[name]
    add("files", nargs=1 if name == "spectrogram" else "+", metavar="FILE", help=FORMATS)
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add("--force", action="store_true", help="replace results that are there already")
    add("--asd", action="store_true", help="also write the amplitude spectral density, as asd.txt")
    add_flags(parser.add_argument_group("the data"), flags.DATA, left_out)
    add_flags(parser.add_argument_group("the noise model"), flags.NOISE, left_out)
    add_flags(parser.add_argument_group("the sampler"), flags.SAMPLER)
    return parser
