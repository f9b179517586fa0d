"""The firstmover SDK: `Client` for leaders, `follow` for followers.

The server's replies are in `models`, the built-in games in `games`, simulated followers in `bots`.
"""

from firstmover_client import bots, games, models
from firstmover_client._answers import Answer
from firstmover_client._clients import AsyncClient, Client
from firstmover_client._following import AsyncFollower, DropOut, Follower, follow, follow_async
from firstmover_client.errors import (
    BadInput,
    Conflict,
    FirstmoverError,
    NotAllowed,
    NotFound,
    ServerFault,
    TimedOut,
    Unavailable,
)

__all__ = [
    "Answer",
    "AsyncClient",
    "AsyncFollower",
    "BadInput",
    "Client",
    "Conflict",
    "DropOut",
    "FirstmoverError",
    "Follower",
    "NotAllowed",
    "NotFound",
    "ServerFault",
    "TimedOut",
    "Unavailable",
    "bots",
    "follow",
    "follow_async",
    "games",
    "models",
]
