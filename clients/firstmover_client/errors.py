"""Everything that the SDK raises on its own account."""


class FirstmoverError(Exception):
    """The root of the tree. The message names the cause and the mend."""

    def __init__(
        self, message: str, status: int | None = None, faults: dict[str, str] | None = None
    ) -> None:
        super().__init__(message)
        self.status = status
        """The HTTP status, if a server replied."""
        self.faults = faults or {}
        """What is wrong with each field that the server named."""


class BadInput(FirstmoverError, ValueError):
    """A spec, an answer, a table or an argument is wrong. Nothing was stored."""


class NotAllowed(FirstmoverError):
    """The key, invite or token is missing, wrong or revoked."""


class NotFound(FirstmoverError):
    """There is no such session or follower."""


class Conflict(FirstmoverError):
    """The request does not fit what has already happened."""


class Unavailable(FirstmoverError):
    """The server could not be reached, or stayed busy, for longer than the caller's patience."""


class ServerFault(FirstmoverError):
    """The server failed, or its reply was not firstmover's."""


class TimedOut(FirstmoverError, TimeoutError):
    """The session did not end in the time allowed."""
