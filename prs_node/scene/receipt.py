"""What became of one message."""

from __future__ import annotations

from dataclasses import dataclass, field

from prs_node.errors import InputError


@dataclass(slots=True)
class Receipt:
    """Filled in while a message is taken."""

    errors: list[InputError] = field(default_factory=list)
    """One for each part that was left out."""
    notes: list[InputError] = field(default_factory=list)
    """What was odd about the parts that were taken."""
    samples: int = 0
    not_finite: int = 0
    objects: int = 0
    used: bool = False
    urgent: bool = False
    """It replaced what was known, so it is worth a tick of its own."""
