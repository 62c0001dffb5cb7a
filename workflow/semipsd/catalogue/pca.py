"""Principal components, and the choice of a waveform to inject."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from semipsd.catalogue import grid
from semipsd.catalogue.remainder import FEWEST_WAVEFORMS, MOST_VECTORS, unseen_part
from semipsd.core.basis import Basis, Prepared
from semipsd.core.errors import InputError


def principal_components(
    catalogue: Prepared, count: int, leave_out: Sequence[str] = (), remainder: bool = False
) -> Basis:
    """By an uncentred SVD, as the model has no intercept.

    Each PC is scaled by its singular value, so the catalogue's coefficients have unit mean square.
    The `remainder` follows the PCs, if there are enough waveforms to learn it from.
    """
    used = ~np.isin(catalogue.names, [*catalogue.held_out, *leave_out])
    u, s, vt = np.linalg.svd(catalogue.waveforms[used], full_matrices=False)
    if count > (rank := int(np.sum(s > 1e-10 * s.max(initial=0)))):
        raise InputError(
            f"pcs is {count}, but {catalogue.label} has only {rank} independent "
            "waveforms to build them from"
        )
    # An SVD's signs are arbitrary, and differ between machines.
    sign = np.sign(vt[np.arange(count), np.abs(vt[:count]).argmax(axis=1)])
    root = np.sqrt(used.sum())
    vectors = (sign * s[:count] / root)[:, None] * vt[:count]
    if remainder and rank >= FEWEST_WAVEFORMS:
        later = (s[:, None] / root * vt)[count : min(rank, count + MOST_VECTORS)]
        vectors = np.vstack([vectors, later, unseen_part(u, s, vt, catalogue.sample_rate)])
    return Basis(
        vectors,
        catalogue.sample_rate,
        catalogue.start,
        catalogue.label,
        u[:, :count] * sign * root,
        {name: values[used] for name, values in catalogue.parameters.items()},
        len(vectors) - count,
    )


def polarised_components(
    catalogue: Prepared, count: int, remainder: bool
) -> tuple[Basis, Basis | None]:
    """Return the PCs' h₊, and any h×. Those are the two halves of PCs of both, end to end."""
    if catalogue.cross is None:
        return principal_components(catalogue, count, remainder=remainder), None
    joined = replace(catalogue, waveforms=np.hstack([catalogue.waveforms, catalogue.cross]))
    both = principal_components(joined, count, remainder=remainder)
    plus, cross = np.hsplit(both.vectors, 2)
    return replace(both, vectors=plus), replace(both, vectors=cross)


def choose_waveform(catalogue: Prepared, wanted: str) -> tuple[str, Basis]:
    """Its name in the catalogue, and the waveform, labelled with any substitution.

    A test model that the catalogue lacks is replaced: by the nearest model, if the catalogue is on
    the paper's grid, and otherwise by the waveform whose peak amplitude has the quantile Ω / 16.
    """
    names, model = catalogue.names, grid.parse(wanted)
    models = {other: name for name in names if (other := grid.parse(name))}
    if wanted in names or model in models:
        name = label = wanted if wanted in names or model is None else models[model]
    elif model in grid.TEST:
        assert model is not None
        if same_family := [other for other in models if other.a_index == model.a_index]:
            name = models[min(same_family, key=lambda other: abs(other.omega - model.omega))]
        else:
            by_amplitude = np.argsort(np.abs(catalogue.waveforms).max(axis=1), kind="stable")
            name = names[by_amplitude[int(model.omega / 16 * len(names))]]
        label = f"{name} (in place of {wanted})"
    else:
        close = get_close_matches(wanted, names) or names[:3]
        raise InputError(
            f"there is no waveform {wanted!r} in {catalogue.label}. It has {', '.join(close)}, …"
        )
    row = catalogue.waveforms[names.index(name)]
    return name, Basis(row[None], catalogue.sample_rate, catalogue.start, label)
