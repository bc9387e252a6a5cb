"""What must hold once a fault is over: every key is as the model says, on its primary and on its replica."""

import asyncio
from functools import partial
from typing import Any

from soaking import cache
from soaking.deployment import Deployment, Shard
from soaking.failure import Failure, brief, eventually, require
from soaking.node import Node
from soaking.record import Record
from soaking.traffic import Client


async def audit(deployment: Deployment, shards: list[Shard]) -> None:
    await eventually(deployment.expect_health)
    async with deployment.traffic.paused():
        for shard in shards:
            clients = [deployment.traffic.clients[tag] for tag in shard.tags]
            await asyncio.gather(*(read_anew(client, record) for client in clients for record in client.records))
            await deployment.confirm(shard, "WAIT", 1, 1000)
            records = deployment.records_of(shard)
            await asyncio.gather(*(eventually(partial(check_copy, shard.replica, record)) for record in records))
            await check_for_strays(shard.primary, records)
            await eventually(partial(expect_same_data, shard))
            for record in records:
                record.settle()
        await deployment.check_more()


async def read_anew(client: Client, record: Record[Any]) -> None:
    await eventually(partial(client.read, record))


async def check_copy(replica: Node, record: Record[Any]) -> None:
    record.check_copy(await (await replica.line.connection()).ask(record.reading()), replica.name)


async def check_for_strays(node: Node, records: list[Record[Any]]) -> None:
    keys = {key for key in await node.order("KEYS", "*") if not key.startswith((cache.PREFIX, "mark:"))}
    if strays := keys ^ {record.key for record in records if record.state is not None}:
        raise Failure(f"a wrong reply: KEYS on {node.name} differs from the model in {brief(strays)}")


async def expect_same_data(shard: Shard) -> None:
    """Keys may still expire or be evicted, but a real difference stays."""
    nodes = (shard.primary, shard.replica)
    if len({await node.order("DEBUG", "DIGEST") for node in nodes}) == 1:
        return
    digests = []
    for node in nodes:
        keys = await node.order("KEYS", "*")
        digests.append(set(zip(keys, await node.order("DEBUG", "DIGEST-VALUE", *keys))))
    different = {key for key, _ in digests[0] ^ digests[1]}
    require(not different, f"the replica {shard.replica.name} differs in {brief(different)}")
