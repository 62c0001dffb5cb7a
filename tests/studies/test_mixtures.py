"""A few of the random mixtures, with the defaults that users get."""

import pandas as pd
import pytest

from semipsd.fit import psd
from semipsd.readers.values import disguise
from semipsd.results import psd as results
from semipsd.select.faults import choice
from semipsd_workflow.studies import mixtures
from semipsd_workflow.studies.common import check_table


@pytest.mark.slow
def test_each_is_right_or_named_but_not_without_the_audit(monkeypatch):
    trials = pd.DataFrame([row for i in range(8) for row in mixtures.trial(i, i)])
    assert check_table(mixtures, trials)["ok"].all(), trials

    monkeypatch.setattr(choice, "find_faults", lambda *_: [])
    monkeypatch.setattr(disguise, "clipping_limits", lambda *_: [])
    monkeypatch.setattr(psd, "alternatives", lambda *_: [])
    monkeypatch.setattr(results, "audit_warning", lambda *_: None)
    first = trials.index[trials["outcome"] == "named"][0]
    (row,) = mixtures.trial(first, first)
    assert row["outcome"] in ("warned", "silent")
