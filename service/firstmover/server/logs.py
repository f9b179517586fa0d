"""Logs: one JSON object a line, or plain text at a terminal."""

import json
import logging
import re
import sys
from datetime import UTC, datetime
from typing import Any

from firstmover.server.settings import Settings

REPEAT_SECONDS = 10

_TOKEN = re.compile(r"(?:leader|invite|follower)_[\w-]{32}", re.ASCII)


def configuration(settings: Settings) -> dict[str, Any]:
    """For `logging.config.dictConfig`, which Uvicorn calls in every worker."""
    at_terminal = settings.log_format == "auto" and sys.stderr.isatty()
    as_json = not (at_terminal or settings.log_format == "text")
    level = settings.log_level.upper()
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"lines": {"()": Lines, "as_json": as_json}},
        "filters": {"repeats": {"()": Repeats}},
        "handlers": {
            "stderr": {
                "class": "logging.StreamHandler",
                "formatter": "lines",
                "filters": ["repeats"],
                "level": level,
            }
        },
        # Libraries say more than they should below this level, such as a query's parameters.
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {"firstmover": {"level": level}},
    }


class Lines(logging.Formatter):
    """A call adds fields with `extra={"fields": {...}}`."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self.as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, message = record.levelname.lower(), record.getMessage().strip()
        fields: dict[str, Any] = getattr(record, "fields", {})
        trace = {"traceback": self.formatException(record.exc_info)} if record.exc_info else {}
        if self.as_json:
            entry = {"time": time, "level": level, "logger": record.name, "pid": record.process}
            line = json.dumps(entry | {"message": message} | fields | trace)
        else:
            pairs = (f"{name}={json.dumps(value)}" for name, value in fields.items())
            line = "\n".join([" ".join([time, level, message, *pairs]), *trace.values()])
        # Nothing logs a token, but an exception's text could quote one.
        return _TOKEN.sub("[token]", line)


class Repeats(logging.Filter):
    """Lets each warning through once in a while, so that an outage does not flood the log."""

    def __init__(self) -> None:
        super().__init__()
        self._last: dict[tuple[str, int], tuple[float, int]] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno != logging.WARNING:
            return True
        place = record.pathname, record.lineno
        shown_at, skipped = self._last.get(place, (0.0, 0))
        if 0 <= record.created - shown_at < REPEAT_SECONDS:
            self._last[place] = shown_at, skipped + 1
            return False
        self._last[place] = record.created, 0
        if skipped:
            record.fields = getattr(record, "fields", {}) | {"repeats": skipped}
        return True
