"""What semipsd raises and warns."""


class InputError(ValueError):
    """Bad data or settings. The message names the cause and, where there is one, the cure."""


class FitWarning(UserWarning):
    """A fit finished, but should not be trusted as it is."""
