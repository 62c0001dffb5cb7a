"""Catalogues that have both polarisations, or long waveforms."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from semipsd import InputError
from semipsd.catalogue.pca import polarised_components
from semipsd.catalogue.sources import open_catalogue

TIME = np.arange(0, 1.5, 1 / 2048)


def wave(time, frequency):
    return np.exp(-(((time - 0.8) / 0.2) ** 2) + 2j * np.pi * frequency * time)


def assert_holds_both(source, frequencies):
    prepared = open_catalogue(str(source)).prepared(1024)
    time = prepared.start + np.arange(prepared.waveforms.shape[1]) / 1024
    assert time[0] < 0.5 < 1.1 < time[-1]
    expected = np.array([wave(time, each) for each in frequencies])
    assert_allclose(prepared.waveforms + 1j * prepared.cross, expected, atol=0.1)
    plus, cross = polarised_components(prepared, len(frequencies), remainder=False)
    assert_allclose(plus.members @ cross.vectors, prepared.cross, atol=1e-9)


@pytest.mark.parametrize(
    "names",
    [None, ("h_plus", "h_cross"), ("hp", "hc"), ("h+ (cm)", "hx (cm)"), ("rhplus", "rhcross")],
)
def test_a_folder_whose_files_have_three_columns(tmp_path, names):
    """Where the headers say which is which, they may come in any order."""
    for frequency in (50, 60):
        h = wave(TIME, frequency)
        if names:
            columns = {"time": TIME, names[1]: h.imag, names[0]: h.real}
            pd.DataFrame(columns).to_csv(tmp_path / f"{frequency}.csv", index=False)
        else:
            np.savetxt(tmp_path / f"{frequency}.txt", np.c_[TIME, h.real, h.imag])
    assert_holds_both(tmp_path, (50, 60))


def test_a_table_whose_columns_are_named_in_pairs(tmp_path):
    one, other = wave(TIME, 50), wave(TIME, 60)
    columns = {"a_plus": one.real, "b_cross": other.imag, "b_plus": other.real, "a_cross": one.imag}
    pd.DataFrame({"time": TIME} | columns).to_csv(tmp_path / "all.csv", index=False)
    assert_holds_both(tmp_path / "all.csv", (50, 60))
    del columns["b_cross"]
    pd.DataFrame({"time": TIME} | columns).to_csv(tmp_path / "all.csv", index=False)
    assert open_catalogue(str(tmp_path / "all.csv")).prepared(1024).cross is None


def test_a_third_column_of_another_name_is_refused(tmp_path):
    table = pd.DataFrame({"time": TIME, "strain": wave(TIME, 50).real, "density": 1 + TIME**2})
    table.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match="this has strain, density"):
        open_catalogue(str(tmp_path))


def test_a_long_tail_keeps_the_alignment_by_the_bounce(tmp_path):
    for index, bounce in enumerate((0.2, 0.3)):
        tail = 0.08 * wave(TIME, 100).real
        np.savetxt(
            tmp_path / f"{index}.txt", np.c_[TIME, tail - np.exp(-(((TIME - bounce) / 1e-3) ** 2))]
        )
    prepared = open_catalogue(str(tmp_path)).prepared(2048)
    assert_allclose(prepared.start + prepared.waveforms.argmin(axis=1) / 2048, 0, atol=1e-3)
    assert prepared.waveforms.shape[1] > 2048 * 0.8


def test_a_three_dimensional_supernova(data):
    prepared = open_catalogue(str(data / "supernova_3d")).prepared(4096)
    assert prepared.cross.shape == prepared.waveforms.shape
    assert prepared.waveforms.shape[1] > 4096
