"""Lists within the sentences that users read."""

from collections.abc import Sequence


def first_few(items: Sequence[str], most: int, separator: str = ", ") -> str:
    """Return at most so many of the items, and the number of those that are left out."""
    listed = separator.join(items[:most])
    if len(items) <= most:
        return listed
    return f"{listed} and {len(items) - most:,} more"
