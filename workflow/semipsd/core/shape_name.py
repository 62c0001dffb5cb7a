"""The name of a spectrum's shape, such as "knee+floor+peak"."""

import re
from typing import Any, NamedTuple

from semipsd.core.errors import InputError
from semipsd.core.settings import Settings

MOST_PEAKS = 6
FORM = re.compile(r"(power_?law|knee)((\+(floor|\d?_?peaks?))*)")


class ShapeName(NamedTuple):
    has_knee: bool
    has_floor: bool
    peaks: int

    @classmethod
    def of(cls, given: Any) -> "ShapeName":
        """Return what this text names."""
        text = given.lower().replace(" ", "").replace("-", "_") if isinstance(given, str) else ""
        if not FORM.fullmatch(text):
            raise InputError(
                "a shape is power_law or knee, with any of +floor and +peak, as in knee+floor or "
                f"power_law+2peaks. In Python it may be a function too. It cannot be {given!r:.60}"
            )
        peaks = sum(int(count or 1) for count in re.findall(r"(\d?)_?peak", text))
        if peaks > MOST_PEAKS:
            raise InputError(f"the shape has {peaks} peaks, but the limit is {MOST_PEAKS}")
        return cls(text.startswith("knee"), "floor" in text, peaks)

    @property
    def text(self) -> str:
        """Its usual spelling."""
        parts = ["knee" if self.has_knee else "power_law"]
        if self.has_floor:
            parts.append("floor")
        if self.peaks:
            parts.append(f"{self.peaks}peaks" if self.peaks > 1 else "peak")
        return "+".join(parts)

    @property
    def size(self) -> int:
        """The number of its parameters."""
        return 2 + self.has_knee + self.has_floor + 3 * self.peaks


def check_shape(name: str, settings: Settings) -> None:
    """Find out before the fit whether it can have this shape."""
    ShapeName.of(name)
    if settings.segments > 1:
        raise InputError("a shape is fitted to one PSD, so does not go with segments")
