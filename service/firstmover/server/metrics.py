"""Prometheus metrics, summed over the workers of one server."""

import os
from collections.abc import Iterator
from pathlib import Path

from fastapi import APIRouter, Request, Response
from prometheus_client import (
    CONTENT_TYPE_PLAIN_0_0_4,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    generate_latest,
    multiprocess,
)
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from firstmover.api.context import service_of
from firstmover.store.errors import StoreUnavailable
from firstmover.store.queries import totals
from firstmover.store.store import Store

BUCKETS = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)

_OWN = CollectorRegistry()
REQUESTS = Counter(
    "firstmover_requests", "Requests that have ended.", ["method", "route", "status"], registry=_OWN
)
SECONDS = Histogram(
    "firstmover_request_seconds",
    "Time to the end of the reply, with a long poll's wait.",
    ["method", "route"],
    buckets=BUCKETS,
    registry=_OWN,
)
OPEN = Gauge(
    "firstmover_requests_open",
    "Requests being served, with long polls and event streams.",
    multiprocess_mode="livesum",
    registry=_OWN,
)

router = APIRouter(include_in_schema=False)


@router.get("/metrics")
async def get_metrics(request: Request) -> Response:
    text = await service_of(request).run(_exposition)
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)


def _exposition(store: Store) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Database(store))
    if folder := os.environ.get("PROMETHEUS_MULTIPROC_DIR"):
        _forget_dead_workers(Path(folder))
        multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(_OWN)
    return generate_latest(registry)


def _forget_dead_workers(folder: Path) -> None:
    """A killed worker's open requests would otherwise count for ever."""
    if os.name != "posix":
        return
    for file in folder.glob("gauge_livesum_*.db"):
        try:
            os.kill(int(file.stem.rpartition("_")[2]), 0)
        except (ProcessLookupError, PermissionError):
            file.unlink(missing_ok=True)


class _Database(Collector):
    """Read at each scrape, so every server on the database reports the same."""

    def __init__(self, store: Store) -> None:
        self.store = store

    def collect(self) -> Iterator[Metric]:
        try:
            with self.store.read() as db:
                by_status = totals.by_status(db)
        except StoreUnavailable:
            by_status = {}
        yield GaugeMetricFamily("firstmover_database_up", "1 if it answers.", int(bool(by_status)))
        for name, meaning in {
            "sessions": "Sessions",
            "responses": "Accepted responses",
            "rounds": "Closed rounds",
            "followers": "Followers",
        }.items():
            description = f"{meaning} in the database, by the session's status."
            family = GaugeMetricFamily(f"firstmover_{name}", description, labels=["status"])
            for status, total in by_status.items():
                family.add_metric([status], getattr(total, name))
            yield family
