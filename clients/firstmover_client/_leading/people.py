"""Looking after followers: their access, their answers' use, and their pay."""

from pathlib import Path

from firstmover_client._leading.base import PAGE, Calls, File, Page, SessionOrId, session_path
from firstmover_client.models import (
    FollowerSummary,
    Payments,
    Session,
)

FollowerOrId = FollowerSummary | int


class _Followers(Page):
    followers: list[FollowerSummary]


class People(Calls):
    async def followers(self, session: SessionOrId) -> list[FollowerSummary]:
        """Followers, in the order they joined."""
        path = f"{session_path(session)}/followers"
        pages = [await self._wire.get(_Followers, path, limit=PAGE)]
        while (after := pages[-1].next) is not None:
            pages.append(await self._wire.get(_Followers, path, limit=PAGE, after=after))
        return [follower for page in pages for follower in page.followers]

    async def exclude(self, session: SessionOrId, follower: FollowerOrId) -> FollowerSummary:
        """Leave a follower out of future rounds and fits. Their answers stay in the history."""
        return await self._change(session, follower, "exclude")

    async def include(self, session: SessionOrId, follower: FollowerOrId) -> FollowerSummary:
        """Undo an exclusion."""
        return await self._change(session, follower, "include")

    async def revoke(self, session: SessionOrId, follower: FollowerOrId) -> FollowerSummary:
        """Stop a follower's tokens from working. Their answers so far still count."""
        return await self._change(session, follower, "revoke")

    async def erase(self, session: SessionOrId, follower: FollowerOrId) -> FollowerSummary:
        """Erase a follower's label, recruiter's ids and free text, for good. Their answers stay."""
        return await self._change(session, follower, "erase")

    async def replace_invite(self, session: SessionOrId, *, role: str | None = None) -> Session:
        """Make a new join link. The old one stops working, and those who have joined carry on."""
        return await self._wire.post(Session, f"{session_path(session)}/invite", {"role": role})

    async def payments(self, session: SessionOrId) -> Payments:
        """Each person's bonus, and the total that is due."""
        return await self._wire.get(Payments, f"{session_path(session)}/payments")

    async def save_bonuses(
        self, session: SessionOrId, file: File, *, unfinished: bool = False
    ) -> Path:
        """Save what is due as Prolific's bulk bonus payment takes it.

        `unfinished` adds those who have answered and not finished.
        """
        return await self._download(
            f"{session_path(session)}/bonuses.csv", file, unfinished=unfinished
        )

    async def _change(
        self, session: SessionOrId, follower: FollowerOrId, change: str
    ) -> FollowerSummary:
        number = follower.id if isinstance(follower, FollowerSummary) else int(follower)
        path = f"{session_path(session)}/followers/{number}/{change}"
        return await self._wire.post(FollowerSummary, path)
