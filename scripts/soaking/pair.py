"""A primary and its replica, with search indexes. This code is their operator."""

from soaking.connection import HOST
from soaking.deployment import Deployment, Shard
from soaking.failure import eventually, require
from soaking.indexes import check_indexes, create_indexes
from soaking.node import Node
from soaking.site import Site

CLIENTS = 12
SETTINGS = {"maxmemory": "7mb"}


class Pair(Deployment):
    def __init__(self, site: Site) -> None:
        primary, replica = (Node(site, f"pair-{number}", SETTINGS, []) for number in (1, 2))
        super().__init__(site, "pair", [Shard(primary, replica, [f"p{number}" for number in range(CLIENTS)])])

    async def form(self) -> None:
        shard = self.shards[0]
        await self.start(shard, shard.primary)
        await create_indexes(shard.primary)
        await self.start(shard, shard.replica)

    async def start(self, shard: Shard, node: Node) -> None:
        await node.start(*(["--replicaof", HOST, str(shard.primary.port)] if node is shard.replica else []))

    async def switch_over(self, shard: Shard) -> None:
        async def attempt() -> None:
            await shard.primary.ask("FAILOVER", "TO", HOST, shard.replica.port)  # an error, once it is under way
            require((await shard.replica.info())["role"] == "master", "FAILOVER has not ended")

        await eventually(attempt)
        shard.swap()

    async def replace_primary(self, shard: Shard) -> None:
        await shard.replica.order("REPLICAOF", "NO", "ONE")
        shard.swap()

    async def demote(self, shard: Shard) -> None:
        await shard.replica.order("REPLICAOF", HOST, shard.primary.port)

    async def check_more(self) -> None:
        for node in self.nodes:
            await check_indexes(node, self.records_of(self.shards[0]), self.chance)
