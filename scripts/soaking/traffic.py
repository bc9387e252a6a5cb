"""The clients: one for each hash tag, with a key of each kind. They share a few connections."""

import asyncio
import contextlib
import random
import time
from collections.abc import AsyncIterator, Sequence
from typing import Any

from soaking.cache import Cache
from soaking.connection import Disconnected, Refused
from soaking.failure import NotYet
from soaking.record import KINDS, Record
from soaking.router import Route, Router
from soaking.site import Site

ROUTERS = 2
BEAT_SECONDS = 0.04
STEPS_IN_A_BEAT = 2
CACHE_SHARE = 0.06
READ_SHARE = 0.15


class Client:
    def __init__(self, site: Site, tag: str, router: Router, cache: Cache) -> None:
        self.tag = tag
        self.records: list[Record[Any]] = [Record(kind, tag, site.chance(f"{tag} {kind.name}")) for kind in KINDS]
        self.at_work = asyncio.Lock()
        self._tally = site.tally
        self._router = router
        self._cache = cache
        self._chance: random.Random = site.chance(tag)

    async def run(self) -> None:
        while True:
            # All wake together, which makes pipelines. A slow machine skips beats.
            await asyncio.sleep(BEAT_SECONDS - time.monotonic() % BEAT_SECONDS)
            async with self.at_work:
                try:
                    for _ in range(STEPS_IN_A_BEAT):
                        await self._step()
                        self._tally["requests checked"] += 1
                except Refused as refusal:
                    self._tally[f"refusals with {refusal.error.code}"] += 1
                except NotYet:
                    self._tally["requests that found no server"] += 1

    async def read(self, record: Record[Any]) -> Route:
        reply, route = await self._router.ask(self.tag, record.reading())
        record.check_read(reply, route.connection)
        return route

    async def _step(self) -> None:
        record, draw = self._chance.choice(self.records), self._chance.random()
        if draw < CACHE_SHARE:
            await (self._cache.write(self.tag) if draw < CACHE_SHARE * 2 / 3 else self._cache.read())
        elif draw < CACHE_SHARE + READ_SHARE:
            await self.read(record)
        else:
            await self._change(record)

    async def _change(self, record: Record[Any]) -> None:
        route = await self._router.home_of(self.tag)
        if route.connection is not record.seen_on:
            route = await self.read(record)
        change = record.begin_change()
        try:
            record.check_change(change, await route.ask([change.request]))
        except (Disconnected, Refused) as obstacle:
            if isinstance(obstacle, Refused):
                record.cancel_change()
            record.seen_on = None
            raise


class Traffic:
    def __init__(self, site: Site, tags: Sequence[str], ports: Sequence[int]) -> None:
        routers = [Router(site, ports, site.chance(f"router {tags[0]} {number}")) for number in range(ROUTERS)]
        self.cache = Cache(routers[0], site.chance(f"cache {tags[0]}"))
        self.clients = {tag: Client(site, tag, routers[place % ROUTERS], self.cache) for place, tag in enumerate(tags)}
        self._site = site
        self._tasks: list[asyncio.Task[None]] = []

    def start(self) -> None:
        self._tasks = [self._site.spawn(client.run()) for client in self.clients.values()]

    async def stop(self) -> None:
        async with self.paused():
            for task in self._tasks:
                task.cancel()

    def records_of(self, tags: Sequence[str]) -> list[Record[Any]]:
        return [record for tag in tags for record in self.clients[tag].records]

    @contextlib.asynccontextmanager
    async def paused(self) -> AsyncIterator[None]:
        """No request is under way meanwhile."""
        async with contextlib.AsyncExitStack() as stack:
            for client in self.clients.values():
                await stack.enter_async_context(client.at_work)
            yield
