"""The errors that the package raises on purpose."""


class PrsError(ValueError):
    """A refusal. The text names the cause."""


class InputError(PrsError):
    """A refusal of samples or of a message.

    `reason` is a few fixed words, such as "bad weights", under which the node counts drops.
    It never holds users' text, so the number of reasons is bounded.
    """

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(reason, detail)
        self.reason = reason
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.reason}: {self.detail}"


def quoted(text: object, limit: int = 60) -> str:
    """Return a user's value as one short line with no control characters, for a message."""
    shown = repr(text[: limit + 1] if isinstance(text, str) else text)
    shown = "".join(letter if letter.isprintable() else " " for letter in shown)
    return shown if len(shown) <= limit + 2 else shown[:limit] + "..."


def quoted_path(path: object) -> str:
    """Like `quoted`, with room for a whole path."""
    return quoted(str(path), 400)


def printable(text: str, limit: int = 80) -> str:
    """Return a user's name for something without quotes or control characters."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in text[:limit])
    return shown + "..." * (len(text) > limit)
