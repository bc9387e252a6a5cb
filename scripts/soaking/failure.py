"""How a run fails. Nothing fails for being slow until PATIENCE has passed, so a busy machine raises no alarm."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

PATIENCE = 90  # seconds
POLL = 0.05

T = TypeVar("T")


class Failure(Exception):
    """The servers broke a promise."""


class NotYet(Exception):
    """What was asked for may still come: a node is down, refuses for now, or is not yet in the wanted state."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise NotYet(otherwise)


async def eventually(attempt: Callable[[], Awaitable[T]]) -> T:
    """Repeats `attempt` for as long as it raises NotYet."""
    reason = "no reply"
    try:
        async with asyncio.timeout(PATIENCE):
            while True:
                try:
                    return await attempt()
                except NotYet as obstacle:
                    reason = str(obstacle)
                await asyncio.sleep(POLL)
    except TimeoutError:
        raise Failure(f"after {PATIENCE} seconds: {reason}") from None


def brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 1500 else f"{text[:1000]} ... {text[-500:]}"
