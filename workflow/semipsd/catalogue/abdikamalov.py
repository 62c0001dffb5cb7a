"""The paper's catalogue: pinned files, downloaded once and verified."""

import hashlib
import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np

from semipsd.catalogue import grid
from semipsd.catalogue.prepare import Catalogue
from semipsd.core.cache import cache_home
from semipsd.core.download import download
from semipsd.readers.waveforms import read_waveforms

log = logging.getLogger(__name__)

LABEL = "Abdikamalov et al. (2014)"
HOST = "https://raw.githubusercontent.com"
SAMPLE_RATE = 16_384


class Pinned(NamedTuple):
    location: str  # repository and commit
    name: str
    blob_id: str


FILES = (
    Pinned(
        "hypercott/pca-demo/1610467cc88f1977c41035f720857c709f743475",
        "Abdika_waveforms_cat.csv",
        "2b1b23611ffc6f7fcd45ebabf185b3a6d0459019",
    ),
    Pinned(
        "mcthedwards/CCSN_RJMCMC/911725439875d9e539b775fe453a9c5fb593820f",
        "test_set.txt",
        "18376b5194c12b946a6ae75d295c711c58cbdf0d",
    ),
)


def catalogue() -> Catalogue:
    """The base models, and whichever of the test models can be told by their names."""
    found: list[dict] = []
    for pinned in FILES:
        table = read_waveforms(fetch(pinned))
        time = np.arange(table.values.shape[1]) / SAMPLE_RATE
        pairs = zip(map(grid.parse, table.names), table.values, strict=True)
        found.append({model: (time, strain) for model, strain in pairs if model})
    base, test = found
    if not test:
        log.info("The test set's names match no model: base models are injected instead.")
    waveforms = test | base
    return Catalogue(
        LABEL,
        {model.name: waveform for model, waveform in waveforms.items()},
        held_out=[model.name for model in test if model not in base],
        parameters=grid.parameters([*waveforms]),
    )


def blob_id(content: bytes) -> str:
    """Git's name for a file's content."""
    return hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest()


def fetch(pinned: Pinned) -> Path:
    path = cache_home() / "abdikamalov" / pinned.name
    return download(HOST, pinned.location, path, lambda own: blob_id(own) == pinned.blob_id)
