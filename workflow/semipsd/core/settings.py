"""The options of a fit, checked in one place for Python, the command line and the workflow."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from os import PathLike
from typing import Any, Literal, get_args

from semipsd.core.checks import choose, flag, number, numbers, path, positive, whole
from semipsd.core.errors import InputError
from semipsd.core.function import function_in
from semipsd.core.stored import stored
from semipsd.core.words import first_few

Model = Literal["bernstein", "spline"]
DegreePrior = Literal["k2", "klogk"]
Prior = Literal["flat", "shrink", "fixed"]
Domain = Literal["time", "frequency"]
GapPolicy = Literal["fill", "refuse"]
Missing = float | str | Sequence[float | str]
Detrend = Literal["auto", "steps", "constant", "linear"] | int
File = str | PathLike[str]

MARKS = ("spikes", "clipped", "runs", "none")  # the words that `missing` takes
PAPER_ITERATIONS = 150_000
# Without `iterations`, the spline model starts with this much, and goes on until it has converged.
FIRST_BURN_IN = 2400
FIRST_DRAWS = 400
MOST_DRAWS = 900
MOST_ITERATIONS = 300_000
MAX_DEGREE = 1000  # beyond it the binomial coefficients overflow
MAX_TREND = 10  # a polynomial's degree
MAX_DRAWS = 1_000_000
MAX_DRAW_BYTES = 2**32
MIN_DRAWS = 4
MIN_SAMPLES = 32
MAX_SAMPLES = 2**24
MAX_CHANNELS = 8


@stored("schedule")
@dataclass(frozen=True)
class Schedule:
    iterations: int
    burn_in: int
    thin: int
    chains: int
    seed: int
    automatic: bool = False  # whether it grows until the chains have converged
    interrupted: bool = False  # whether the user ended it early

    @property
    def kept(self) -> int:
        return (self.iterations - self.burn_in) // self.thin


@dataclass
class Settings:
    """See `semipsd.estimate_psd`. Each default is written here, and nowhere else."""

    model: Model = "spline"
    iterations: int | None = None
    burn_in: int | None = None
    thin: int = 10
    chains: int = 2
    seed: int | None = None
    segments: int = 1
    epochs: bool = False
    epoch_length: float | None = None
    fmin: float | None = None
    fmax: float | None = None
    taper: float | None = None
    gate: bool = False
    transients: bool | None = None
    envelope: bool | None = None
    gaps: GapPolicy = "fill"
    missing: Missing = ()
    detrend: Detrend = "auto"
    reference: Any = None
    lines: Sequence[float] = ()
    k_max: int = 50
    degree_prior: DegreePrior = "k2"
    threads: int | None = None
    progress: bool | None = None
    tones: bool | None = None
    strain: bool | None = None

    def __post_init__(self) -> None:
        choose("model", self.model, get_args(Model))
        choose("degree_prior", self.degree_prior, get_args(DegreePrior))
        least = dict.fromkeys(("iterations", "thin", "chains", "segments", "k_max", "threads"), 1)
        for name, minimum in (least | {"burn_in": 0, "seed": 0}).items():
            if getattr(self, name) is not None or getattr(Settings, name) is not None:
                setattr(self, name, whole(name, getattr(self, name), minimum))
        for name, unit in (("fmin", "Hz"), ("fmax", "Hz"), ("taper", "s")):
            if getattr(self, name) is not None:
                setattr(self, name, number(name, getattr(self, name), 0, unit))
        self.lines = numbers("lines", self.lines, 0)
        choose("gaps", self.gaps, get_args(GapPolicy))
        self.missing, self.degree = missing_marks(self.missing), _degree(self.detrend)
        self.gate, self.epochs = flag("gate", self.gate), flag("epochs", self.epochs)
        if self.epoch_length is not None:
            self.epoch_length = positive("epoch_length", self.epoch_length, "s")
        for name in ("transients", "envelope", "tones", "strain", "progress"):
            if getattr(self, name) is not None:
                setattr(self, name, flag(name, getattr(self, name)))
        option = self.needing_one_series
        if self.pooled and option:
            raise InputError(
                f"{option} works on one series, so does not go with epochs, of which the loud "
                "ones are left out and the rest give one PSD"
            )
        if self.lines and self.model != "spline":
            raise InputError("lines: only the spline model has lines")
        if self.k_max > MAX_DEGREE:
            raise InputError(f"k_max is {self.k_max}, but the limit is {MAX_DEGREE}")

        automatic = self.iterations is None and self.model == "spline"
        iterations = self.iterations or PAPER_ITERATIONS
        usual = FIRST_BURN_IN if automatic else iterations // 3
        burn_in = usual if self.burn_in is None else self.burn_in
        if automatic:
            iterations = burn_in + FIRST_DRAWS * self.thin
        seed = secrets.randbits(32) if self.seed is None else self.seed
        self.schedule = Schedule(iterations, burn_in, self.thin, self.chains, seed, automatic)
        if burn_in >= iterations:
            raise InputError(f"burn_in ({burn_in}) must be less than iterations ({iterations})")
        if not MIN_DRAWS <= self.schedule.kept <= MAX_DRAWS // self.chains:
            raise InputError(
                f"iterations = {iterations}, burn_in = {burn_in} and thin = {self.thin} keep "
                f"{self.schedule.kept:,} draws a chain: keep at least {MIN_DRAWS}, "
                f"and at most {MAX_DRAWS:,} over all chains"
            )

    @property
    def pooled(self) -> bool:
        return self.epochs or self.epoch_length is not None

    @property
    def seeks_trend(self) -> bool:
        """The data decide on the trend's degree, unless the user has."""
        return self.detrend in ("auto", "steps")

    @property
    def needing_one_series(self) -> str | None:
        """The first such option that is on."""
        on = [name for name in ("gate", "transients", "envelope", "tones") if getattr(self, name)]
        if self.detrend == "steps":
            on.append("detrend='steps'")
        if "spikes" in missing_marks(self.missing):
            on.append("missing='spikes'")
        return next(iter(_changed(self, "segments") + on), None)

    def without_effect(self, fmin: float, fmax: float) -> list[str]:
        """A warning for each option that was given, but changes nothing in a fit of this band."""
        unused = _changed(self, "k_max", "degree_prior") if self.model == "spline" else []
        warnings = [f"{name} has no effect: only the Bernstein model uses it." for name in unused]
        outside = ", ".join(f"{line:g}" for line in self.lines if not fmin <= line <= fmax)
        if outside:
            warnings.append(f"lines has no effect at {outside}: the band is {fmin:g} to {fmax:g}.")
        return warnings

    def check_memory(self, samples: int) -> None:
        """For fits that hold the draws of all their segments at once."""
        root = (samples / self.segments) ** (1 / 3)
        width = 4 * root + 6 if self.model == "spline" else 2 * max(20, root) + 4
        kept = MOST_DRAWS if self.schedule.automatic else self.schedule.kept
        size = 8 * width * kept * self.chains * self.segments
        if size > MAX_DRAW_BYTES:
            raise InputError(
                f"the draws of {self.segments:,} segments would take {size / 2**30:.1f} GB, over "
                f"the limit of {MAX_DRAW_BYTES >> 30} GB: use fewer segments, or keep fewer draws"
            )


@dataclass
class SignalSettings:
    """See `semipsd.reconstruct`."""

    basis: Any = None
    catalogue: File | None = None
    pcs: int = 25
    parameters: Any = None
    arrival: float | None = None
    window: float = 0.0
    prior: Prior = "flat"
    responses: Any = None
    delays: Any = None
    sky: Any = None
    detectors: Sequence[str] | None = None
    cross: Any = None
    remainder: bool = True
    background: int = 0
    domain: Domain = "time"

    def __post_init__(self) -> None:
        self.remainder = flag("remainder", self.remainder)
        self.background = whole("background", self.background, 0)
        choose("prior", self.prior, get_args(Prior))
        self.window, self.pcs = number("window", self.window, 0, "s"), whole("pcs", self.pcs, 1)
        if self.arrival is not None:
            self.arrival = number("arrival", self.arrival, unit="s")
        choose("domain", self.domain, get_args(Domain))
        if self.catalogue is not None:
            path("catalogue", self.catalogue)
        names: Any = [] if self.detectors is None else self.detectors
        listed = hasattr(names, "__len__") and not isinstance(names, str)
        if not listed or not all(isinstance(name, str) for name in names):
            raise InputError(f"detectors must be a list of names, such as ['H1'], not {names!r}")
        if self.basis is not None and self.catalogue is not None:
            raise InputError("give either a basis or a catalogue")
        if isinstance(self.sky, list) and self.sky == ["free"]:  # as the command line has it
            self.sky = "free"
        if not self.has_model and self.cross is not None:
            raise InputError("cross needs a basis or a catalogue")
        if self.parameters is not None and not self.has_function:
            if self.catalogue is None or self.cross is not None:
                raise InputError(
                    "parameters needs a catalogue, and no cross polarisation. Or the basis may be "
                    "a function of them"
                )
            path("parameters", self.parameters)
        if not self.has_function and (self.prior == "fixed" or self.domain != "time"):
            raise InputError("prior='fixed' and domain need a basis that is a function")
        if self.prior == "fixed" and self.is_cross_free:
            raise InputError("cross='free' has amplitudes of its own, so its prior cannot be fixed")
        if self.sky is not None and (self.responses is not None or self.delays is not None):
            raise InputError("give either sky, or responses and delays")

    @property
    def has_model(self) -> bool:
        return self.basis is not None or self.catalogue is not None

    @property
    def has_function(self) -> bool:
        return callable(self.basis) or function_in(self.basis) is not None

    @property
    def is_cross_free(self) -> bool:
        return isinstance(self.cross, str) and self.cross == "free"

    @property
    def is_sky_free(self) -> bool:
        return isinstance(self.sky, str) and self.sky == "free"

    def without_effect(self) -> list[str]:
        """A warning for each option that was given, but changes nothing."""
        unused = _changed(self, "pcs", "remainder") if self.catalogue is None else []
        warnings = [f"{name} has no effect: only a catalogue uses it." for name in unused]
        if not self.has_model and _changed(self, "prior"):
            warnings.append("prior has no effect: only a basis or a catalogue uses it.")
        return warnings


def _changed(settings: Any, *names: str) -> list[str]:
    return [name for name in names if getattr(settings, name) != getattr(type(settings), name)]


def missing_marks(missing: Any) -> list[float | str]:
    """Fill values as numbers, and the words among `MARKS`."""
    single = isinstance(missing, str) or not hasattr(missing, "__iter__")
    marks: list[float | str] = []
    for mark in [] if missing is None else [missing] if single else missing:
        try:
            marks.append(mark if mark in MARKS else float(mark))
        except (TypeError, ValueError):
            raise InputError(
                f"missing takes fill values, 'spikes', 'clipped', 'runs' or 'none', not {mark!r}"
            ) from None
    if "none" in marks and len(marks) > 1:
        raise InputError("missing: 'none' says that all values are data, so goes with no other")
    return marks


def _degree(detrend: Any) -> int:
    """The least that is fitted."""
    if isinstance(detrend, str):
        detrend = {"auto": 0, "steps": 0, "constant": 0, "linear": 1}.get(
            detrend, int(detrend) if detrend.isdecimal() else detrend
        )
    if isinstance(detrend, bool) or detrend not in range(MAX_TREND + 1):
        raise InputError(
            f"detrend must be auto, constant, linear or a degree up to {MAX_TREND}, or steps, "
            f"not {detrend!r}"
        )
    return int(detrend)


def fields_of(kind: type, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the options that this dataclass takes."""
    return {field.name: options[field.name] for field in fields(kind) if field.name in options}


def segment_length(samples: int, segments: int) -> int:
    if samples // segments < MIN_SAMPLES:
        raise InputError(
            f"segments = {segments} cuts {samples} samples into segments of {samples // segments}, "
            f"but each needs at least {MIN_SAMPLES}"
        )
    return samples // segments


def check_channel_count(names: Sequence[str | int]) -> None:
    listed = first_few([*map(str, names)], MAX_CHANNELS + 4)
    if len(names) > MAX_CHANNELS:
        raise InputError(
            f"there are {len(names):,} channels ({listed}), but the limit is {MAX_CHANNELS}: "
            "choose some"
        )
    if len(names) < 2:
        raise InputError(f"cross-spectra need at least 2 channels, but there is only {listed or 0}")
