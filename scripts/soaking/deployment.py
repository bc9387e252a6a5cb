"""What the pair and the cluster have in common: shards of a primary and a replica, under traffic."""

import abc
from dataclasses import dataclass
from functools import partial
from typing import Any

from soaking.failure import eventually, require
from soaking.node import Node
from soaking.record import Record
from soaking.site import Site
from soaking.traffic import Traffic


@dataclass(eq=False)
class Shard:
    primary: Node
    replica: Node
    tags: list[str]

    def swap(self) -> None:
        self.primary, self.replica = self.replica, self.primary


class Deployment(abc.ABC):
    def __init__(self, site: Site, name: str, shards: list[Shard]) -> None:
        self.site = site
        self.name = name
        self.shards = shards
        self.nodes = [node for shard in shards for node in (shard.primary, shard.replica)]
        self.chance = site.chance(name)
        self.traffic = Traffic(site, [tag for shard in shards for tag in shard.tags],
                               [node.port for node in self.nodes])

    @abc.abstractmethod
    async def form(self) -> None:
        """Starts the nodes for the first time."""

    @abc.abstractmethod
    async def start(self, shard: Shard, node: Node) -> None:
        """Starts it again, in the role that the shard has for it."""

    @abc.abstractmethod
    async def switch_over(self, shard: Shard) -> None:
        """Swaps the roles of two working nodes."""

    @abc.abstractmethod
    async def replace_primary(self, shard: Shard) -> None:
        """Swaps the roles while the primary does not answer."""

    @abc.abstractmethod
    async def demote(self, shard: Shard) -> None:
        """Tells a primary that was replaced while it was frozen."""

    async def expect_health(self) -> None:
        """Raises NotYet unless all nodes are in their roles, linked, and have their data in their AOFs."""
        sound = {"loading": 0, "aof_enabled": 1, "aof_last_write_status": "ok", "aof_rewrite_in_progress": 0,
                 "aof_rewrite_scheduled": 0}
        for shard in self.shards:
            await shard.replica.expect(role="slave", master_port=shard.primary.port, master_link_status="up", **sound)
            info = await shard.primary.expect(role="master", connected_slaves=1, **sound)
            require("state=online" in info["slave0"], f"{shard.primary.name} has the replica {info['slave0']}")

    @abc.abstractmethod
    async def check_more(self) -> None:
        """Ends an audit with the checks that only this deployment has."""

    def records_of(self, shard: Shard) -> list[Record[Any]]:
        return self.traffic.records_of(shard.tags)

    async def confirm(self, shard: Shard, *wait: object) -> None:
        """Has the primary take a write, and then confirm it, and so all before it, by WAIT or WAITAOF."""
        async def attempt() -> None:
            connection = await shard.primary.line.connection()
            written = await connection.ask([("SET", f"mark:{{{shard.tags[0]}}}", 1)])
            require(written == "OK", f"{shard.primary.name} takes no write: {written}")
            if wait:
                reply = await connection.ask([wait])
                require(reply in (1, [1, 0], [1, 1]), f"{shard.primary.name} answers {wait} with {reply}")

        await eventually(attempt)

    async def await_role(self, node: Node, role: str) -> None:
        await eventually(partial(node.expect, role=role))
