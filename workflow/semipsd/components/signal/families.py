"""The kinds of basis: a known one, one of unknown direction, and one of unknown parameters.

Each gives its `evidence` under known PSDs, its default `prior`, and a plain basis that lies
`anywhere` that it may. It can be `steadied`, or taken in some terms alone.
"""

from semipsd.components.signal.basis import FourierBasis
from semipsd.components.signal.coefficients import CoefficientPrior
from semipsd.components.signal.component import Signal
from semipsd.components.signal.function.component import FunctionSignal
from semipsd.components.signal.function.family import FunctionBasis
from semipsd.components.signal.sky_basis import SkyBasis
from semipsd.components.signal.sky_signal import SkySignal

Family = FourierBasis | SkyBasis | FunctionBasis


def signal_of(family: Family, prior: CoefficientPrior, leading: int | None) -> Signal:
    """Return the component that draws it. So many `leading` vectors must be independent."""
    if isinstance(family, FunctionBasis):
        return FunctionSignal(family, prior)
    if isinstance(family, SkyBasis):
        return SkySignal(family, prior, leading)
    return Signal(family, prior, leading)
