import http.server
import io
import logging
import threading

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from semipsd import InputError
from semipsd.catalogue import abdikamalov, grid, standin
from semipsd.catalogue.pca import choose_waveform, principal_components
from semipsd.catalogue.prepare import Catalogue
from semipsd.catalogue.sources import open_catalogue


@pytest.fixture(scope="module")
def stand_in():
    return open_catalogue("standin").prepared(16384)


def captured(basis, waveforms):
    """The share of each waveform's energy in the basis's span."""
    orthonormal = np.linalg.qr(basis.vectors.T)[0]
    return np.sum((waveforms @ orthonormal) ** 2, axis=1) / np.sum(waveforms**2, axis=1)


def test_the_stand_in_has_the_papers_grid_and_is_not_spanned(stand_in):
    assert (len(stand_in.names), len(stand_in.held_out)) == (92 + 47, 47)
    assert {"A1O8.25", "A1O10.25", "A1O12.25"} <= set(stand_in.held_out)
    assert (
        0.9
        < np.median(captured(principal_components(stand_in, 25), stand_in.waveforms[92:]))
        < 0.995
    )
    slow = stand_in.parameters["beta"] < 0.06
    assert (
        np.corrcoef(np.ptp(stand_in.waveforms[slow], axis=1), stand_in.parameters["beta"][slow])[
            0, 1
        ]
        > 0.8
    )


def test_pcs_leave_out_what_is_injected(stand_in):
    name, waveform = choose_waveform(stand_in, "A1O03.0")
    assert captured(principal_components(stand_in, 92), waveform.vectors) > 1 - 1e-9
    assert captured(principal_components(stand_in, 91, [name]), waveform.vectors) < 0.999
    whole = principal_components(stand_in, 92)
    assert_allclose(whole.members @ whole.vectors, stand_in.waveforms[:92], atol=1e-30)


def test_errors(stand_in, tmp_path):
    with pytest.raises(InputError, match=r"no waveform 'A1O12\.3'"):
        choose_waveform(stand_in, "A1O12.3")
    with pytest.raises(InputError, match=r"pcs is 93.*only 92"):
        principal_components(stand_in, 93)
    with pytest.raises(InputError, match="nowhere"):
        open_catalogue("nowhere")
    (tmp_path / "broken.dat").write_text("0 1\n1 x\n" * 9)
    with pytest.raises(InputError, match=r"broken\.dat"):
        open_catalogue(str(tmp_path))


def test_resampling_removes_what_would_alias():
    time = np.arange(-4000, 4000) / 20_000
    low, high = (np.exp(-((time / 0.02) ** 2)) * np.cos(2 * np.pi * f * time) for f in (300, 3000))
    clean, mixed = (
        Catalogue("", {"a": (time, low), "b": (time, low + high)}, aligned=True)
        .prepared(4096)
        .waveforms
    )
    assert_allclose(mixed, clean, atol=0.01)
    assert clean[512] == pytest.approx(1, 0.01)


def test_a_folder_and_a_table_give_the_same(tmp_path, caplog):
    models, time = grid.BASE[8:14], standin.MS[::2]
    columns = {model.name: standin.waveform(model)[::2] for model in models}
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder" / "README.md").write_text("Stand-in waveforms")
    for shift, (name, strain) in enumerate(columns.items()):
        np.savetxt(
            tmp_path / "folder" / f"{name}.dat", np.column_stack([time + 200 + shift, strain])
        )
    pd.DataFrame(columns | {"time": time / 1e3 + 1}).to_csv(tmp_path / "table.csv", index=False)
    with caplog.at_level(logging.INFO):
        folder, table = (
            open_catalogue(str(tmp_path / name)).prepared(16384) for name in ("folder", "table.csv")
        )
    assert "read as ms" in caplog.text
    assert_allclose(folder.waveforms[folder.names.index("A1O6")], table.waveforms[2], atol=2e-22)
    assert np.all(np.abs(folder.waveforms.argmin(axis=1) - 2048) <= 1)


@pytest.mark.slow
def test_dimmelmeier_works_as_it_is_and_resembles_the_stand_in(data, stand_in):
    source = data / "dimmelmeier2008"
    real = open_catalogue(
        str(source / "waveforms"), parameters=source / "Dimmel08_params.csv"
    ).prepared(16384)
    assert len(real.names) == 136
    assert {"A", "Omega", "Betai"} <= real.parameters.keys()
    slow = real.waveforms[real.names.index("signal_s11a1o07_ls")]
    assert slow.argmin() - 2048 > 100  # its deepest trough is convection, not the bounce
    name, waveform = choose_waveform(real, "A1O12.25")
    assert waveform.label == f"{name} (in place of A1O12.25)"
    pcs = principal_components(stand_in, 25)
    forwards, backwards = (np.median(captured(pcs, real.waveforms[:, ::way])) for way in (1, -1))
    assert backwards < 0.5 < forwards
    assert 0.5 < np.ptp(stand_in.waveforms) / np.ptp(real.waveforms) < 2


class Mirror(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        content = self.server.files[self.path.rpartition("/")[2]]
        self.server.requests += 1
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(self.server.damage(content))

    def log_message(self, *arguments):
        pass


def text_of(columns, **options):
    buffer = io.StringIO()
    pd.DataFrame(columns).to_csv(buffer, index=False, float_format="%.4e", **options)
    return buffer.getvalue().encode()


def write_table(columns):
    """As R does: the header has no name for the column of row names."""
    rows = enumerate(zip(*columns.values(), strict=True), 1)
    lines = [f'"{number}" ' + " ".join(f"{value:.4e}" for value in row) for number, row in rows]
    return "\n".join([" ".join(f'"{name}"' for name in columns), *lines, ""]).encode()


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server on loopback, with stand-in waveforms in the layout of the real files."""
    time = np.linspace(-0.5, 0.5, 16384)

    def strain(model):
        return np.interp(time, standin.MS / 1e3, standin.waveform(model), 0, 0)

    def serve(test_name, row_names=False):
        base = {f"A1O{model.omega:04.1f}": strain(model) for model in grid.BASE[20:26]}
        test = {test_name: strain(grid.Model(1, 12.25))}
        contents = (
            text_of(base | {"time": time}),
            write_table(test) if row_names else text_of(test, sep=" "),
        )
        pinned = [
            f._replace(blob_id=abdikamalov.blob_id(c))
            for f, c in zip(abdikamalov.FILES, contents, strict=True)
        ]
        server.files = {file.name: content for file, content in zip(pinned, contents, strict=True)}
        monkeypatch.setattr(abdikamalov, "FILES", pinned)
        return server

    with http.server.HTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.requests, server.damage = 0, lambda content: content
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("SEMIPSD_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("SEMIPSD_CACHE", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield serve
        server.shutdown()


def test_blob_ids_are_gits():
    assert abdikamalov.blob_id(b"hello\n") == "ce013625030ba8dba906f756967f9e9ca394464a"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "label"), [("A1O12.25", "A1O12.25"), ("V1", "A1O12 (in place of A1O12.25)")]
)
@pytest.mark.parametrize("row_names", [False, True])
def test_download_once(mirror, header, label, row_names):
    server = mirror(header, row_names)
    for _ in range(2):
        catalogue = open_catalogue("abdikamalov").prepared(16384)
    assert server.requests == 2
    name, waveform = choose_waveform(catalogue, "A1O12.25")
    assert waveform.label == label
    assert np.abs(waveform.vectors).max() < 1e-18  # strain, and not row numbers
    assert len(principal_components(catalogue, 2, [name]).members) == 6 - (header == "V1")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: content[:999], "cut off"),
        (lambda content: content[::-1], "wrong hash"),
        (None, "cannot download"),
    ],
)
def test_a_failed_download_leaves_nothing(mirror, tmp_path, damage, message):
    server = mirror("V1")
    server.damage = damage
    if damage is None:
        server.shutdown()
        server.server_close()
    with pytest.raises(InputError, match=f"{message}.*put it at"):
        open_catalogue("abdikamalov")
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_files_put_in_the_cache_by_hand(mirror, tmp_path):
    server, folder = mirror("V1"), tmp_path / "abdikamalov"
    folder.mkdir()
    for name, content in server.files.items():
        (folder / name).write_bytes(content)
    assert len(open_catalogue("abdikamalov").waveforms) == 6
    (folder / "test_set.txt").write_text("something else")
    with pytest.raises(InputError, match=r"test_set\.txt is not the pinned file"):
        open_catalogue("abdikamalov")
    assert server.requests == 0
