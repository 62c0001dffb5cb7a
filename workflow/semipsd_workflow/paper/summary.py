"""A run's posterior beside its truth, as the tables that figures and checks are made from."""

from typing import Any

import numpy as np
import pandas as pd

from semipsd.core.basis import place
from semipsd.core.series import Series
from semipsd.results.psd import PSDFit
from semipsd.results.reconstruction import Reconstruction
from semipsd.results.views import noise_posteriors, signal_posterior
from semipsd_workflow.simulate.injection import match, segment_psds, whiten
from semipsd_workflow.simulate.truth import Truth

TRACE_DRAWS = 1000


def summarise(series: Series, truth: Truth, fit: Any) -> dict[str, pd.DataFrame]:
    signal = fit if isinstance(fit, Reconstruction) else None
    noise = signal.noise if signal else getattr(fit, "segments", [fit])
    (first,) = noise_posteriors(noise[0])
    tables = {
        "psd": pd.concat([_psd(one, number, truth) for number, one in enumerate(noise, 1)]),
        "series": pd.DataFrame({"time": series.time, "data": series.values}),
        "coefficients": _coefficients(signal, truth) if signal else pd.DataFrame(),
        "diagnostics": pd.DataFrame(_diagnostics(noise, signal)),
        "traces": _traces(noise, signal),
    }
    facts = {
        "sample_rate": series.sample_rate,
        "model": first.model.name,
        "detector": truth.detector,
        "fmin": truth.fmin,
        "realised": truth.realised,
        "changes": (truth.edges[1:-1] / series.sample_rate).tolist(),
        "segment_duration": first.spectrum.duration,
    }
    if signal:
        tables["series"] = tables["series"].assign(**_waveform(signal, series, truth))
        facts |= {"catalogue": signal_posterior(signal).basis.label, "waveform": truth.signal_name}
        facts["remainder"] = bool(signal_posterior(signal).basis.remainder)
        facts |= _matches(signal, series, truth)
    for table in tables.values():
        table.attrs = facts
    return tables


def _psd(fit: PSDFit, number: int, truth: Truth) -> pd.DataFrame:
    spectrum = noise_posteriors(fit)[0].spectrum
    n = spectrum.n
    return fit.to_dataframe().assign(
        segment=number,
        truth=truth.psd((number - 1) * n, number * n, fit.frequency),
        periodogram=spectrum.periodogram,
    )


def _on_data(fit: Reconstruction, series: Series, values: Any) -> Any:
    return place(
        values, round((fit.time[0] - series.start) * series.sample_rate), series.values.size
    )


def _waveform(fit: Reconstruction, series: Series, truth: Truth) -> dict[str, Any]:
    lower, upper = fit.interval()
    curves = {"median": fit.median, "mean": fit.mean, "lower": lower, "upper": upper}
    return {"truth": truth.signal} | {name: _on_data(fit, series, c) for name, c in curves.items()}


def _coefficients(fit: Reconstruction, truth: Truth) -> pd.DataFrame:
    """On the scale before the SNR was set, with 95% intervals."""
    median, lower, upper = np.quantile(
        fit.coefficients / truth.gain, [0.5, 0.025, 0.975], axis=(0, 1)
    )
    known = np.nan if truth.coefficients is None else truth.coefficients
    return pd.DataFrame(
        {
            "pc": np.arange(median.size) + 1,
            "median": median,
            "lower": lower,
            "upper": upper,
            "truth": known,
        }
    )


def _matches(fit: Reconstruction, series: Series, truth: Truth) -> dict[str, float]:
    """All weighted by the true PSD."""
    signal = np.asarray(truth.signal)
    rate, pcs = series.sample_rate, signal_posterior(fit).basis
    basis = _on_data(fit, series, pcs.vectors[: pcs.leading])
    true_psds = segment_psds(truth, len(fit.noise), rate)
    target = whiten(signal, true_psds, rate)

    def projection(psds: Any) -> float:
        """The match of a noise-free fit, weighted by these PSDs."""
        weights = np.linalg.lstsq(whiten(basis, psds, rate).T, whiten(signal, psds, rate))[0]
        return match(whiten(weights @ basis, true_psds, rate), target)

    fitted = np.full_like(true_psds, np.inf)
    for row, noise in zip(fitted, fit.noise, strict=True):
        row[noise_posteriors(noise)[0].spectrum.bins - 1] = noise.median
    return {
        "match": match(whiten(_on_data(fit, series, fit.mean), true_psds, rate), target),
        "best_match": projection(true_psds),
        "model_match": projection(fitted),
    }


def _diagnostics(noise: list[PSDFit], signal: Reconstruction | None) -> list[dict[str, Any]]:
    rows = []
    for number, fit in enumerate(noise, 1):
        found = dict(fit.diagnostics)
        rates = {f"accept_{move}": rate for move, rate in found.pop("acceptance").items()}
        rows.append({"part": f"segment {number}", **found, **rates})
    return rows + ([{"part": "signal", **signal.diagnostics}] if signal else [])


def _traces(noise: list[PSDFit], signal: Reconstruction | None) -> pd.DataFrame:
    """Of the segment that mixes worst."""
    fit = min(noise, key=lambda one: one.diagnostics["ess_bulk"])
    (known,) = noise_posteriors(fit)
    worst = np.searchsorted(fit.frequency, [fit.diagnostics["worst_frequency"]])
    traces = known.traces() | {"log PSD, worst frequency": known.log_psd_at(worst)[..., 0]}
    traces |= {"SNR": signal.snr} if signal else {}
    chain, draw = np.indices((known.schedule.chains, known.schedule.kept))
    stride = -(-known.schedule.kept // TRACE_DRAWS)
    columns: dict[str, Any] = {"chain": chain, "draw": draw, **traces}
    return pd.DataFrame({name: values[:, ::stride].ravel() for name, values in columns.items()})
