"""Errors whose message is written for the user: it names the cause and what to do next."""

__all__ = ["NotFoundError", "TailcastError", "UnavailableError"]


class TailcastError(Exception):
    """Something the user can put right."""


class NotFoundError(TailcastError):
    """A station, forecast or model that does not exist."""


class ReadError(TailcastError):
    """A file or reply that cannot be read."""

    def __init__(self, name: str, cause: str, line: int | None = None) -> None:
        super().__init__(f"{name}{'' if line is None else f', line {line}'}: {cause}")


class UnavailableError(TailcastError):
    """A service that Tailcast needs does not answer; trying again later may work."""
