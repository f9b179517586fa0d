"""Hearing of other processes' commits, on PostgreSQL."""

import logging
import threading

import psycopg

from firstmover.store import engines
from firstmover.store.store import CHANNEL, Store

PAUSE_SECONDS = 0.5

log = logging.getLogger(__name__)


def listen(store: Store, stop: threading.Event) -> None:
    """Pass notifications to `store.on_change` until stopped. Waiters poll too, so none is vital."""
    arguments, options = store.engine.dialect.create_connect_args(store.url)
    lost = False
    while not stop.is_set():
        try:
            with psycopg.connect(*arguments, **options, autocommit=True) as connection:
                if engines.is_pooled(connection):
                    log.info("the database is behind a pooler, so waiters poll")
                    return
                connection.execute(f"LISTEN {CHANNEL}")
                if lost:
                    log.info("listening for other servers' commits again")
                lost = False
                while not stop.is_set():
                    for notice in connection.notifies(timeout=PAUSE_SECONDS):
                        store.on_change(notice.payload)
        except psycopg.Error as error:
            if not lost:
                log.warning("not listening for other servers' commits, so waiters poll: %s", error)
            lost = True
            stop.wait(PAUSE_SECONDS)
