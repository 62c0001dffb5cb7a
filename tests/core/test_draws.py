"""Named draws."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from semipsd.core.draws import Draws, Ragged


@given(st.lists(st.lists(st.integers(0, 9)), min_size=1, max_size=12), st.integers(0, 12))
def test_cutting_and_joining_keep_each_draw_whole(rows, cut):
    lists = Ragged.of([np.array(row, int) for row in rows])
    draws = Draws({"index": np.arange(len(rows)), "lists": lists})
    turned = Draws.concatenate([draws.take(slice(cut, None)), draws.take(slice(cut))])
    assert [row.tolist() for row in turned["lists"].rows()] == rows[cut:] + rows[:cut]
    few = turned.thinned(3)
    assert len(few) == min(3, len(rows))
    assert [row.tolist() for row in few["lists"].rows()] == [rows[at] for at in few["index"]]
