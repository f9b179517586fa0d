"""A follower: join, claim probes and answer them."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, Self

import httpx

from firstmover_client import _answers
from firstmover_client._answers import Answer, as_response, shown
from firstmover_client._io import AsyncIo, BlockingIo, Io, blocking, finish
from firstmover_client._points import Context, as_context, given
from firstmover_client._wire import (
    CONNECT_SECONDS,
    POLL_SECONDS,
    READ_SECONDS,
    Wire,
    bearer_token,
    log,
    web_address,
)
from firstmover_client.errors import BadInput, Conflict, FirstmoverError, NotAllowed
from firstmover_client.models import Array, Brief, Probe, Reply, Variable, Work

Answerer = Callable[[Array], Any]
"""Takes x and gives y: a number, a bool, an option's name, several of them, None or an `Answer`."""

RENEWALS_PER_LEASE = 3
IDLE_SECONDS = 0.05
SUSPICIOUS_NONES = 3
"""A function whose first answers are all None has probably lost its `return`."""
_JOIN_PATH = re.compile(r"(?P<prefix>.*)/join/(?P<session>[\w-]+)/?")


class DropOut(Exception):
    """Raised by a follower's function to leave, with its probe unanswered and still leased."""


class _Enrolment(Reply):
    token: str


class _Following:
    def __init__(
        self,
        connect: Callable[[httpx.URL], Io],
        join_url: str,
        label: str | None,
        participant: str | None,
        patience: float | None,
    ) -> None:
        url = web_address(str(join_url), "join_url")
        parts = _JOIN_PATH.fullmatch(url.raw_path.decode().partition("?")[0])
        if parts is None or not url.params.get("invite"):
            raise BadInput("join_url: must be a whole join link, which ends /join/ID?invite=…")
        invite = bearer_token(url.params["invite"], "invite")
        base = url.copy_with(raw_path=parts["prefix"].encode() or b"/")
        self._wire = Wire(connect(base), base, invite, patience, math.inf)
        self._path = f"/v1/sessions/{parts['session']}"
        self._identity = {"label": label, "participant": participant}
        self._joined = False
        self._variables: list[Variable] = []
        self._unsent: dict[str, Answer] = {}
        self._calls = self._nones = 0

    async def brief(self) -> Brief:
        """The variables' names and bounds, and the study's text. Reading it enrols nobody."""
        try:
            brief = await self._wire.get(Brief, f"{self._path}/brief")
        except NotAllowed as refusal:
            if self._joined:
                raise
            # The route takes either kind of token, so the server cannot tell which was meant.
            problem = "join_url: its invite is wrong, or was replaced; ask for the new link"
            raise NotAllowed(problem, refusal.status) from None
        self._variables = brief.follower
        return brief

    async def claim(
        self, count: int = 1, *, wait: float = 0, context: Context | None = None
    ) -> Work:
        """Lease up to `count` probes, waiting up to `wait` seconds. Those held are renewed.

        In a game with context, their x are chosen for this one.
        """
        await self._join()
        body = given(count=count, wait=wait, context=as_context(context))
        seconds = READ_SECONDS + wait
        return await self._wire.post(Work, f"{self._path}/claims", body, read_seconds=seconds)

    async def respond(
        self, answers: Mapping[str, Any], *, next: int = 0, context: Context | None = None
    ) -> Work:
        """Send a y for each probe's id, and lease up to `next` more probes, for this context."""
        await self._join()
        responses = [as_response(probe, await self._read(y)) for probe, y in answers.items()]
        body = given(responses=responses, next=next, context=as_context(context))
        return await self._wire.post(Work, f"{self._path}/responses", body)

    async def follow(
        self,
        function: Answerer,
        *,
        limit: int | None = None,
        batch: int = 1,
        context: Context | None = None,
    ) -> Work:
        """Answer probes with `function(x)` until no more are wanted, or `limit` times."""
        if not callable(function):
            raise BadInput("function: must take x and return y, as in `lambda x: 40 - 2 * x`")
        if batch < 1 or (limit is not None and limit < 1):
            raise BadInput("batch and limit must be at least 1")
        renewal = (await self.brief()).lease_seconds / RENEWALS_PER_LEASE
        left = math.inf if limit is None else limit
        claim = partial(self.claim, context=context)
        try:
            work = await (self._deliver(0) if self._unsent else claim(int(min(batch, left))))
            while left and not work.done:
                if work.step:
                    raise Conflict(
                        f"this study asks for a {work.step['kind']} here, which only its page"
                        " takes; for programs, copy the session without its quiz, practice,"
                        " checks and surveys"
                    )
                if not work.probes:
                    await self._wire.io.sleep(IDLE_SECONDS)  # A stopping server answers at once.
                    work = await claim(int(min(batch, left)), wait=POLL_SECONDS)
                    continue
                try:
                    await self._answer(function, work.probes, renewal)
                except DropOut:
                    return await self._deliver(0)
                left -= len(work.probes)
                work = await self._deliver(int(min(batch, left)), context)
        except BaseException as error:
            await self._leave(error)
            raise
        return work

    async def _join(self) -> None:
        if not self._joined:
            path = f"{self._path}/followers"
            enrolment = await self._wire.post(_Enrolment, path, self._identity, creates=True)
            self._wire.token, self._joined = enrolment.token, True

    async def _read(self, y: Any) -> Answer:
        answer = _answers.plain_answer(y)
        if not _answers.may_list_a_choice(answer):
            return answer
        return _answers.by_question(answer, self._variables or (await self.brief()).follower)

    async def _answer(self, function: Answerer, probes: list[Probe], renewal: float) -> None:
        async def renew() -> None:
            await self._try(
                "POST", "claims", given(count=len(probes), context=probes[0].context or None)
            )

        io = self._wire.io
        async with io.repeating(renew, renewal):
            for probe in probes:
                y = await io.call(function, probe.x)
                self._unsent[probe.id] = await self._read(y)
                self._calls, self._nones = self._calls + 1, self._nones + (y is None)
                if self._calls == self._nones == SUSPICIOUS_NONES:
                    log.warning(
                        "the function has returned only None, which means no answer at that x"
                        " and uses up a response; does it lack a `return`?"
                    )

    async def _deliver(self, count: int, context: Context | None = None) -> Work:
        try:
            work = await self.respond(self._unsent, next=count, context=context)
        except BadInput as refusal:
            # A batch is refused whole, so its good answers go again one at a time.
            for probe, y in list(self._unsent.items()):
                try:
                    await self.respond({probe: y})
                except BadInput:
                    refusal.add_note(f"The function's answer was {shown(y)}.")
                del self._unsent[probe]
            raise
        for receipt in work.results:
            if receipt.outcome == "unusable":
                y = shown(self._unsent[receipt.probe])
                log.warning("the leader's cost is not finite at the answer %s", y)
        self._unsent = {}
        return work

    async def _leave(self, error: BaseException) -> None:
        """Hand in what is finished, and give back the rest, so that the round is not held up."""
        if not self._joined or isinstance(error, GeneratorExit):
            return
        responses = [as_response(probe, answer) for probe, answer in self._unsent.items()]
        if responses and not await self._try("POST", "responses", {"responses": responses}):
            unsent = {probe: shown(answer) for probe, answer in self._unsent.items()}
            error.add_note(f"These answers, by probe, were not acknowledged: {unsent}")
            return
        self._unsent = {}
        await self._try("DELETE", "claims", None)

    async def _try(self, method: str, route: str, body: Any) -> bool:
        with suppress(FirstmoverError):
            path = f"{self._path}/{route}"
            await self._wire.request(
                method, path, json=body, once=True, read_seconds=CONNECT_SECONDS
            )
            return True
        return False


class AsyncFollower(_Following):
    """`Follower` for asyncio."""

    def __init__(
        self,
        join_url: str,
        *,
        label: str | None = None,
        participant: str | None = None,
        patience: float | None = None,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        super().__init__(
            lambda url: AsyncIo(url, transport), join_url, label, participant, patience
        )

    async def aclose(self) -> None:
        await self._wire.io.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()


class Follower:
    """One follower of one session, for programs that claim and answer in their own time.

    It joins on first use. With the same `participant`, a later process is the same follower.
    Once the server has answered, it waits out any outage, unless `patience` gives the seconds.
    """

    def __init__(
        self,
        join_url: str,
        *,
        label: str | None = None,
        participant: str | None = None,
        patience: float | None = None,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self._core = _Following(
            lambda url: BlockingIo(url, transport), join_url, label, participant, patience
        )

    brief = blocking(_Following.brief)
    claim = blocking(_Following.claim)
    respond = blocking(_Following.respond)
    follow = blocking(_Following.follow)

    def close(self) -> None:
        finish(self._core._wire.io.close())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def follow(
    join_url: str,
    function: Answerer,
    *,
    label: str | None = None,
    participant: str | None = None,
    limit: int | None = None,
    batch: int = 1,
    context: Context | None = None,
    patience: float | None = None,
    transport: httpx.BaseTransport | None = None,
) -> Work:
    """Join a session, and answer each probe with `function(x)` until no more are wanted.

    The lease is renewed while the function runs, and an answer is sent until it is acknowledged.
    `limit` caps the answers, and `batch` probes are leased at a time. In a game with context,
    each x is chosen for this follower's `context`, such as a customer's segment.
    """
    with Follower(
        join_url, label=label, participant=participant, patience=patience, transport=transport
    ) as follower:
        return follower.follow(function, limit=limit, batch=batch, context=context)


async def follow_async(
    join_url: str,
    function: Answerer,
    *,
    label: str | None = None,
    participant: str | None = None,
    limit: int | None = None,
    batch: int = 1,
    context: Context | None = None,
    patience: float | None = None,
    transport: httpx.AsyncBaseTransport | None = None,
) -> Work:
    """`follow` for asyncio. The function may be async; a plain one runs in a thread."""
    async with AsyncFollower(
        join_url, label=label, participant=participant, patience=patience, transport=transport
    ) as follower:
        return await follower.follow(function, limit=limit, batch=batch, context=context)
