"""Three shards in cluster mode, and the moving of slots between them."""

import asyncio
import binascii
import time
from functools import partial

from soaking.connection import HOST, Error
from soaking.deployment import Deployment, Shard
from soaking.failure import Failure, eventually, require
from soaking.node import Node
from soaking.site import Site

SLOTS = 16384
SHARDS = 3
CLIENTS = 18
MANUAL_FAILOVER_SECONDS = 5
SETTINGS = {
    "maxmemory": "9mb",
    "cluster-enabled": "yes",
    "tls-cluster": "yes",
    "cluster-node-timeout": 1000,
    # A busy machine makes nodes seem dead. An election that no fault has asked for could rightly lose writes, so a
    # replica stands only when replace_primary() lets it.
    "cluster-replica-no-failover": "yes",
    "cluster-replica-validity-factor": 0,
    "cluster-allow-replica-migration": "no",
    "cluster-require-full-coverage": "no",
}


def slot_of(tag: str) -> int:
    return binascii.crc_hqx(tag.encode(), 0) % SLOTS


def first_slots(shard: int) -> range:
    return range(shard * SLOTS // SHARDS, (shard + 1) * SLOTS // SHARDS)


class Cluster(Deployment):
    def __init__(self, site: Site) -> None:
        nodes = [Node(site, f"cluster-{number + 1}", {**SETTINGS, "cluster-port": site.reserve_port()},
                      [("READONLY",)]) for number in range(2 * SHARDS)]
        tags = [f"c{number}" for number in range(10 * CLIENTS)]
        shares = [[tag for tag in tags if slot_of(tag) in first_slots(place)] for place in range(SHARDS)]
        super().__init__(site, "cluster", [Shard(nodes[place], nodes[SHARDS + place], share[:CLIENTS // SHARDS])
                                           for place, share in enumerate(shares)])
        self._ids: dict[Node, str] = {}

    async def form(self) -> None:
        for node in self.nodes:
            await node.start()
        for epoch, node in enumerate(self.nodes, 1):
            self._ids[node] = await node.order("CLUSTER", "MYID")
            await node.order("CLUSTER", "SET-CONFIG-EPOCH", epoch)
        for place, shard in enumerate(self.shards):
            await shard.primary.order("CLUSTER", "ADDSLOTSRANGE", first_slots(place)[0], first_slots(place)[-1])
        await eventually(self._introduce)
        for shard in self.shards:
            await shard.replica.order("CLUSTER", "REPLICATE", self._ids[shard.primary])

    async def start(self, shard: Shard, node: Node) -> None:
        await node.start()

    async def switch_over(self, shard: Shard) -> None:
        next_order = 0.0

        async def attempt() -> None:
            nonlocal next_order
            if time.monotonic() > next_order and await shard.replica.ask("CLUSTER", "FAILOVER") == "OK":
                next_order = time.monotonic() + MANUAL_FAILOVER_SECONDS
            await shard.replica.expect(role="master")

        await eventually(attempt)
        shard.swap()

    async def replace_primary(self, shard: Shard) -> None:
        await shard.replica.order("CONFIG", "SET", "cluster-replica-no-failover", "no")
        await self.await_role(shard.replica, "master")
        await shard.replica.order("CONFIG", "SET", "cluster-replica-no-failover", "yes")
        shard.swap()

    async def demote(self, shard: Shard) -> None:
        """The other nodes do."""

    async def expect_health(self) -> None:
        await super().expect_health()
        pictures = [await self._picture_of(node) for node in self.nodes]
        for node, picture in zip(self.nodes, pictures):
            require(picture == pictures[0], f"{node.name} sees {picture}, and {self.nodes[0].name} {pictures[0]}")

    async def check_more(self) -> None:
        for shard in self.shards:
            own = {slot_of(tag) for tag in shard.tags}
            counts = [await shard.primary.order("CLUSTER", "COUNTKEYSINSLOT", slot)
                      for other in self.shards for slot in map(slot_of, other.tags) if slot not in own]
            if any(counts):
                raise Failure(f"{shard.primary.name} has {sum(counts)} keys of slots that it does not serve")

    async def begin_move(self, tag: str, source: Shard, target: Shard) -> None:
        await target.primary.order("CLUSTER", "SETSLOT", slot_of(tag), "IMPORTING", self._ids[source.primary])
        await source.primary.order("CLUSTER", "SETSLOT", slot_of(tag), "MIGRATING", self._ids[target.primary])

    async def move_some_keys(self, tag: str, source: Shard, target: Shard) -> bool:
        """Returns whether there were any."""
        keys = await source.primary.order("CLUSTER", "GETKEYSINSLOT", slot_of(tag), 10)
        if keys:
            await eventually(partial(self._migrate, keys, source.primary, target.primary))
        return bool(keys)

    async def finish_move(self, tag: str, source: Shard, target: Shard) -> None:
        while await self.move_some_keys(tag, source, target):
            await asyncio.sleep(0.02)
        for shard in (target, source):
            await shard.primary.order("CLUSTER", "SETSLOT", slot_of(tag), "NODE", self._ids[target.primary])
        source.tags.remove(tag)
        target.tags.append(tag)

    @staticmethod
    async def _migrate(keys: list[str], source: Node, target: Node) -> None:
        reply = await source.ask("MIGRATE", HOST, target.port, "", 0, 60_000, "REPLACE", "KEYS", *keys)
        require(not isinstance(reply, Error), f"{source.name} answers MIGRATE with {reply}")

    async def _introduce(self) -> None:
        """A handshake is given up after a node timeout, so it may take several."""
        strangers = []
        for node in self.nodes:
            known = await node.order("CLUSTER", "NODES")
            strangers += [(node, other) for other in self.nodes if self._ids[other] not in known]
        for node, other in strangers:
            await node.order("CLUSTER", "MEET", HOST, other.port, other.settings["cluster-port"])
        require(not strangers, "the nodes do not all know each other")

    @staticmethod
    async def _picture_of(node: Node) -> list[str]:
        """The current epoch, and each node's primary, or its epoch and slots."""
        info = await node.info("CLUSTER", "INFO")
        require(info["cluster_state"] == "ok", f"{node.name} sees the cluster as down")
        picture = [info["cluster_current_epoch"]]
        for line in sorted((await node.order("CLUSTER", "NODES")).splitlines()):
            name, _, flags, primary, _, _, epoch, link, *slots = line.split()
            require(link == "connected" and not {"fail", "fail?", "handshake"} & set(flags.split(",")),
                    f"{node.name} sees {line}")
            picture.append(f"{name} {primary if primary != '-' else [epoch, *slots]}")
        return picture
