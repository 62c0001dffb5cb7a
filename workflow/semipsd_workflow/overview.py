"""The rows of the table that has all the samples of a sheet."""

from typing import Any

SIGNAL_FACTS = ("basis", "log_bayes_factor", "log_coherence_odds", "false_alarm_probability")


def summary_rows(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the gist of a summary.json, with a row for each segment of each detector."""
    if "time_step" in summary:
        return [_whole_row(summary, change_probability=summary["change_probability"])]
    if "pairs" in summary:
        return [_pair_row(summary, pair) for pair in summary["pairs"]]
    shared: dict[str, Any] = {
        name: summary[name]["median"] for name in ("snr", "arrival_time") if name in summary
    }
    shared |= {name: summary[name] for name in SIGNAL_FACTS if name in summary}
    shape = summary.get("shape", {})
    return [
        {
            "detector": noise.get("detector"),
            "segment": number,
            **{name: fit[name] for name in ("model", "start", "duration", "fmin", "fmax")},
            "lines": len(fit["lines"]),
            "transients": None if fit.get("transients") is None else len(fit["transients"]),
            **{name: fit["diagnostics"][name] for name in ("r_hat", "ess_bulk")},
            **{name: fit["goodness"][name] for name in ("variance", "normality_p")},
            "stationary": noise.get("stationary"),
            **shared,
            **{name: own["median"] for name, own in shape.get("parameters", {}).items()},
            **({"p_value": shape["p_value"]} if shape else {}),
            "warnings": " ".join(
                (summary if shared else fit)["warnings"] + shape.get("warnings", [])
            ),
        }
        for noise in summary.get("noise", [summary])
        for number, fit in enumerate(noise.get("segments", [noise]), 1)
    ]


def _pair_row(summary: dict[str, Any], pair: dict[str, Any]) -> dict[str, Any]:
    """Cross-spectra have a row for each pair of channels instead."""
    found = {name: pair[name] for name in ("mean_coherence", "coherent_share", "delay")}
    return _whole_row(summary, channels=" and ".join(pair["channels"]), **found)


def _whole_row(summary: dict[str, Any], **found: Any) -> dict[str, Any]:
    return {
        **{name: summary[name] for name in ("model", "start", "duration", "fmin", "fmax")},
        **{name: summary["diagnostics"][name] for name in ("r_hat", "ess_bulk")},
        **found,
        "warnings": " ".join(summary["warnings"]),
    }
