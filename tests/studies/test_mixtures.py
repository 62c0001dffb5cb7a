"""A few of the random mixtures, with the defaults that users get."""

from itertools import count

import pandas as pd
import pytest

from semipsd.audit import undoing
from semipsd.results import psd as results
from semipsd.select.faults import choice
from semipsd_workflow.simulate.recordings import FAULTS
from semipsd_workflow.studies import mixtures
from semipsd_workflow.studies.common import check_table


def first(kind, *faults):
    """The first trial of this kind with just these faults."""
    trials = ((index, *mixtures.drawn(index, index)) for index in count())
    return next(i for i, own, x, _ in trials if (own, FAULTS.keys() & x.has) == (kind, {*faults}))


def passed(*indices):
    trials = pd.DataFrame([row for index in indices for row in mixtures.trial(index, index)])
    return check_table(mixtures, trials)["ok"].tolist()


@pytest.mark.slow
def test_each_is_right_or_named_but_not_without_the_audit(monkeypatch):
    faulty = [first("PSD", "spike"), first("PSD", "step")]
    others = [first(kind) for kind in dict.fromkeys(mixtures.KINDS)]
    assert passed(*faulty, *others, first("epochs", "spike")) == [True] * 4

    monkeypatch.setattr(choice, "find_faults", lambda *_: [])
    monkeypatch.setattr(undoing, "alternatives", lambda *_: [])
    monkeypatch.setattr(results, "audit_warning", lambda *_: None)
    assert passed(*faulty)[:2] != [True] * 2
