"""Finds the node that serves a hash tag, as a client does: by guessing, and following redirections."""

import random
from collections.abc import Sequence
from dataclasses import dataclass

from soaking.connection import HOST, Connection, Disconnected, Line, Refused, Reply, Request
from soaking.failure import Failure, NotYet
from soaking.site import Site

MOST_HOPS = 4


@dataclass(frozen=True)
class Route:
    connection: Connection
    is_asking: bool = False

    async def ask(self, requests: Sequence[Request]) -> Reply:
        return await self.connection.ask([("ASKING",), *requests] if self.is_asking else requests)


class Router:
    def __init__(self, site: Site, ports: Sequence[int], chance: random.Random) -> None:
        # With this, a replica outside a cluster redirects too.
        self._lines = {f"{HOST}:{port}": Line(port, site.tls, [("CLIENT", "CAPA", "redirect")]) for port in ports}
        self._homes: dict[str, Line] = {}
        self._chance = chance

    async def home_of(self, tag: str) -> Route:
        if tag not in self._homes:
            self._homes[tag] = self._chance.choice(list(self._lines.values()))
        try:
            return Route(await self._homes[tag].connection())
        except Disconnected:
            self._homes.pop(tag, None)
            raise

    async def ask(self, tag: str, requests: Sequence[Request]) -> tuple[Reply, Route]:
        route = await self.home_of(tag)
        for _ in range(MOST_HOPS):
            try:
                return await route.ask(requests), route
            except Refused as refusal:
                if refusal.error.code not in ("ASK", "MOVED", "REDIRECT"):
                    raise
                line = self._lines.get(refusal.error.text.split()[-1])
                if not line:
                    raise Failure(f"a redirection to no node of this run: {refusal}") from None
                if refusal.error.code == "ASK":
                    route = Route(await line.connection(), is_asking=True)
                else:
                    self._homes[tag] = line
                    route = await self.home_of(tag)
        raise NotYet(f"the redirections for {tag} go round")
