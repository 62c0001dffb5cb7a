"""The record of what was decided for the user, and why."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from semipsd.core.stored import stored

AS_GIVEN = "It was given."


@stored("choice")
@dataclass(frozen=True)
class Choice:
    """One decision. Neither its value nor its reason depends on the unit of the data."""

    name: str
    value: Any  # plain, as JSON has it
    reason: str
    option: str | None  # the one that overrides it, if there is one


@dataclass
class Log:
    """What the choosing has to say. Notes are printed, so are for what a user might not expect."""

    choices: list[Choice] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def choose(self, name: str, value: Any, reason: str, option: str | None = "") -> Any:
        """Record a decision in place of any earlier one of its name, and return its value.

        By default, the option that overrides it has the same name.
        """
        choice = Choice(name, value, reason, name if option == "" else option)
        by_name = {each.name: each for each in self.choices} | {name: choice}
        self.choices = [*by_name.values()]
        return value

    def announce(self, name: str, value: Any, reason: str, option: str | None = "") -> Any:
        """Record a decision whose reason is also a note, and return its value."""
        self.notes.append(reason)
        return self.choose(name, value, reason, option)

    def copy(self) -> "Log":
        return Log([*self.choices], [*self.notes], [*self.warnings])


def merged(by_subject: Mapping[str, Sequence[Choice]]) -> list[dict[str, Any]]:
    """Return one entry for each name. Where the subjects differ, its value is a dict by subject."""
    by_name: dict[str, dict[str, Choice]] = {}
    for subject, choices in by_subject.items():
        for choice in choices:
            by_name.setdefault(choice.name, {})[subject] = choice
    return [_entry(own) for own in by_name.values()]


def _entry(own: dict[str, Choice]) -> dict[str, Any]:
    first, *others = own.values()
    entry = {
        "name": first.name,
        "value": first.value,
        "reason": first.reason,
        "option": first.option,
    }
    if any(other.value != first.value for other in others):
        entry["value"] = {subject: choice.value for subject, choice in own.items()}
    if any(other.reason != first.reason for other in others):
        entry["reason"] = " ".join(
            f"In {subject}: {choice.reason}" for subject, choice in own.items()
        )
    return entry
