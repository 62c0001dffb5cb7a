"""What a run's last lines say about its results."""

import csv
from collections.abc import Iterable
from pathlib import Path

LEAST_ESS = 400
MOST_R_HAT, JUDGED_CHAINS = 1.01, 4  # with fewer chains, R-hat is too noisy for so strict a limit
LISTED = 10


def verdicts(paths: Iterable[str]) -> list[str]:
    """How many of these tables' checks hold, and which do not."""
    count, failed = 0, []
    for path in map(Path, paths):
        for row in _rows(path):
            count += row["ok"] != ""
            if row["ok"] == "False":
                where = f"figure {row['figure']}" if "figure" in row else path.stem
                failed.append(f"Outside its range: {where}, {row['quantity']}")
    return [f"{count - len(failed)} of {count} checks hold.", *failed] if count else []


def shortfalls(path: str, chains: dict[str, int]) -> list[str]:
    """The rows of diagnostics.csv that have not converged. `chains` is by experiment."""
    rows, short = _rows(Path(path)), []
    for row in rows:
        ess, r_hat = min(float(row["ess_bulk"]), float(row["ess_tail"])), float(row["r_hat"])
        strict = chains[row["experiment"]] >= JUDGED_CHAINS
        if not (ess >= LEAST_ESS and r_hat < (MOST_R_HAT if strict else 1.05)):
            where = f"{row['experiment']}, {row['part']}"
            short.append((ess, f"Not converged: {where} (ESS {ess:.0f}, R-hat {r_hat:.3f})"))
    count = f"{len(rows) - len(short)} of {len(rows)} chains reach an ESS of {LEAST_ESS}."
    more = [f"And {len(short) - LISTED} more, in {path}."] if len(short) > LISTED else []
    return [count, *(line for _, line in sorted(short)[:LISTED]), *more]


def _rows(path: Path) -> list[dict[str, str]]:
    return [*csv.DictReader(path.read_text("utf-8").splitlines())]
