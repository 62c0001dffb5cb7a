"""The likelihood as a function of what is subtracted from a group of terms, given all the rest."""

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.spectra import multiplicity, squared_modulus
from semipsd.likelihood.likelihood import Group, Likelihood


class Gaussian:
    """If c more is subtracted from the residuals of a group, then exactly

        log L = − Σ w |e − U c|² + constant,    U = M (I − T).

    The `innovations` e, the `weights` w and a change c have a row for each term of the group, from
    zero to Nyquist. This is a snapshot, which does not follow later changes to the likelihood.
    """

    def __init__(self, likelihood: Likelihood, terms: Group) -> None:
        self.terms = terms
        self.n = likelihood.terms[terms[0]].spectrum.n
        self.band = likelihood.bands[terms[0]]
        self.innovations = np.array([likelihood.innovation(k) for k in terms])
        self.weights = np.array([likelihood.weights(k) for k in terms])
        self._transfers = {
            (terms.index(k), terms.index(j)): transfer
            for (k, j), transfer in likelihood.transfers.items()
            if k in terms
        }
        self._modulations = {
            terms.index(k): modulation
            for k, modulation in likelihood.modulations.items()
            if k in terms
        }

    def apply(self, change: Array) -> Array:
        """Apply U, along the last two axes."""
        image = self._decoupled(change)
        if self._modulations:
            image = image.astype(complex)
        for row, modulation in self._modulations.items():
            image[..., row, :] = modulation.apply(image[..., row, :])
        return image

    def adjoint(self, gradient: Array) -> Array:
        """Apply the adjoint of U, which turns a gradient by e into one by the residuals."""
        if self._modulations:
            gradient = gradient.astype(complex)
        for row, modulation in self._modulations.items():
            gradient[..., row, :] = modulation.adjoint(gradient[..., row, :])
        return self._decoupled_adjoint(gradient)

    def log_likelihood(self, innovations: Array) -> float:
        """Return − Σ w |e|² for these innovations."""
        return (
            -float(np.vdot(multiplicity(self.n) * self.weights, squared_modulus(innovations))) / 2
        )

    def gain(self, change: Array) -> float:
        """Return what the log likelihood would gain if this were subtracted."""
        after = self.innovations - self.apply(change)
        return self.log_likelihood(after) - self.log_likelihood(self.innovations)

    def regression(self, columns: Array) -> tuple[Array, Array]:
        """Return a real design matrix and a response, whose errors are standard normal.

        The columns have the shape (column, term, bin).
        """
        root = np.sqrt(multiplicity(self.n) * self.weights)
        design = (root * self.apply(columns)).reshape(-1, root.size)
        return design.view(float).T, (root * self.innovations).ravel().view(float)

    def precision(self, levels: Array) -> Array:
        """Return the samples' precision matrix, as if each term's envelope stood at one level.

        It is then circulant in blocks, so has the shape (term, term, bin).
        """
        weights = self.n * self.weights / levels[:, None] ** 2
        if len(self.terms) == 1:
            return weights[None]
        units = np.eye(len(weights))[..., None] * np.ones(weights.shape[1])
        columns = [self._decoupled_adjoint(weights * self._decoupled(unit)) for unit in units]
        return np.stack(columns, axis=1)

    def _decoupled(self, rows: Array) -> Array:
        """Apply I − T."""
        image = rows.astype(complex) if self._transfers else rows
        for (k, j), transfer in self._transfers.items():
            image[..., k, self.band] -= transfer * rows[..., j, self.band]
        return image

    def _decoupled_adjoint(self, rows: Array) -> Array:
        image = rows.astype(complex) if self._transfers else rows
        for (k, j), transfer in self._transfers.items():
            image[..., j, self.band] -= transfer.conj() * rows[..., k, self.band]
        return image
