"""A sky map in the form that ligo.skymap and healpy read."""

from os import PathLike

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.files import replacing
from semipsd.core.sphere import CELLS, cell_probabilities


def write_sky_map(path: str | PathLike, draws: Array, detectors: list[str]) -> None:
    """Write each HEALPix cell's probability, given draws of right ascension and declination."""
    from astropy.io import fits
    from astropy_healpix import HEALPix, npix_to_nside

    side = int(npix_to_nside(CELLS))
    angles = HEALPix(side, "nested").healpix_to_lonlat(np.arange(CELLS))
    probabilities = cell_probabilities(draws, np.column_stack([each.rad for each in angles]))
    table = fits.BinTableHDU.from_columns([fits.Column("PROB", "D", "pix-1", array=probabilities)])
    table.header.update(
        PIXTYPE="HEALPIX",
        ORDERING="NESTED",
        COORDSYS="C",
        NSIDE=side,
        INDXSCHM="IMPLICIT",
        INSTRUME=",".join(detectors),
        CREATOR="semipsd",
    )
    with replacing(path) as temporary:
        table.writeto(temporary, overwrite=True)
