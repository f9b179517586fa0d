"""Refusals other than bad input. Each message names the cause and the mend."""


class Refusal(Exception):
    """The request was understood, and nothing was stored."""


class NotFound(Refusal):
    pass


class Unauthorized(Refusal):
    """The token is missing or unknown."""


class Forbidden(Refusal):
    """The token is known, but is not good for this."""


class Conflict(Refusal):
    """The request does not fit what has already happened."""


class SessionFull(Conflict):
    """The cap on followers is reached."""
