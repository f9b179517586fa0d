"""What can go wrong with a database, in terms that callers can act on."""


class StoreError(Exception):
    """The database cannot be used as asked. The message names the cause."""


class StoreUnavailable(StoreError):
    """It is down, full or read-only. The same request may succeed later."""


class AlreadyStored(StoreError):
    """A unique constraint refused the write."""
