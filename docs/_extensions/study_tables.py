"""A directive that shows a study's checks, from the table that the workflow wrote."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

MEASURED = Path(__file__).parents[1] / "measured"


def accepted(low: float, high: float) -> str:
    if np.isinf(low):
        return "" if np.isinf(high) else f"≤ {high:.3g}"
    if np.isinf(high):
        return f"≥ {low:.3g}"
    return f"{low:.3g} to {high:.3g}"


def markdown(checks: pd.DataFrame) -> str:
    lines = ["| Quantity | Value | Accepted |", "| --- | --- | --- |"]
    for quantity, value, low, high in checks[["quantity", "value", "low", "high"]].to_numpy():
        name = re.sub(r"([|*_])", r"\\\1", quantity)
        lines.append(f"| {name} | {value:.3g} | {accepted(low, high)} |")
    return "\n".join(lines)


class Study(SphinxDirective):
    """Its checks that fail are always in view, and the whole table unfolds."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        (name,) = self.arguments
        path = MEASURED / f"{name}.csv"
        self.env.note_dependency(str(path))
        table = pd.read_csv(path)
        verdicts = table["ok"].dropna().astype(bool)
        failed = table.loc[verdicts.index[~verdicts]]
        title = f"<code>{name}</code>: {verdicts.sum()} of {verdicts.size} checks hold"
        text = f"<details><summary>{title}</summary>\n\n{markdown(table)}\n\n</details>\n"
        if len(failed):
            text += f"\nThese fail:\n\n{markdown(failed)}"
        return self.parse_text_to_nodes(text)


def setup(app: Sphinx) -> None:
    app.add_directive("study", Study)
