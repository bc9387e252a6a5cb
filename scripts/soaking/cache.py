"""Ever new keys with TTLs, which keep the servers at maxmemory. Any may be missing, but none may be wrong or late."""

import collections
import random
import time
import zlib

from soaking.connection import Request
from soaking.failure import Failure, brief
from soaking.kinds.kind import WORDS, flat
from soaking.router import Router

PREFIX = "cache:"
CORPUS = " ".join(f"{random.Random(number).choice(WORDS)}={number * 7919 % 10007}" for number in range(8000))
CLOCK_SLACK_MS = 1000


def fields_of(key: str) -> dict[str, str]:
    number = zlib.crc32(key.encode())
    start, size = number % 50_000, 200 << number % 7
    return {"color": WORDS[number % len(WORDS)], "body": CORPUS[start:start + size]}


def now_ms() -> int:
    return time.time_ns() // 1_000_000


class Cache:
    """A key's name tells its hash tag, its form and its expiry time, and decides its value."""

    def __init__(self, router: Router, chance: random.Random) -> None:
        self._router = router
        self._chance = chance
        self._recent: collections.deque[tuple[str, str, int]] = collections.deque(maxlen=500)

    async def write(self, tag: str) -> None:
        form = self._chance.choice(["string", "hash", "field"])
        deadline = now_ms() + self._chance.choice([self._chance.randint(1, 300), 3_600_000, 3_600_000])
        key = f"{PREFIX}{{{tag}}}:{self._chance.getrandbits(32)}:{deadline}:{form}"
        fields = fields_of(key)
        requests: list[Request] = [("HSET", key, *flat(fields)), ("PEXPIREAT", key, deadline)]
        if form == "string":
            requests = [("SET", key, fields["body"], "PXAT", deadline)]
        elif form == "field":  # the fields expire, and the key's own TTL only lets it be evicted
            requests[1:] = [("EXPIRE", key, 7200), ("HPEXPIREAT", key, deadline, "FIELDS", len(fields), *fields)]
        reply, _ = await self._router.ask(tag, [("MULTI",), *requests, ("EXEC",)])
        if not isinstance(reply, list) or reply[0] not in ("OK", len(fields)):
            raise Failure(f"a wrong reply to a write of {key}: {brief(reply)}")
        self._recent.append((tag, key, deadline))

    async def read(self) -> None:
        if not self._recent:
            return
        tag, key, deadline = self._chance.choice(self._recent)
        form, asked = key.rpartition(":")[2], now_ms()
        expiry = ("HPEXPIRETIME", key, "FIELDS", 1, "body") if form == "field" else ("PEXPIRETIME", key)
        reading: Request = ("GET" if form == "string" else "HGETALL", key)
        reply, _ = await self._router.ask(tag, [("MULTI",), reading, expiry, ("EXEC",)])
        if reply in ([None, -2], [{}, -2], [{}, [-2]]):
            return
        if not isinstance(reply, list) or reply[0] != (fields_of(key)["body"] if form == "string" else fields_of(key)):
            raise Failure(f"a wrong reply to a read of {key}: {brief(reply)}")
        # MIGRATE sends the time that is left, so a key's expiry time may move a little later.
        ends = reply[1][0] if form == "field" else reply[1]
        if ends < max(deadline, asked - CLOCK_SLACK_MS):
            raise Failure(f"a wrong reply: {key} is there at {asked}, with the expiry time {ends}")
