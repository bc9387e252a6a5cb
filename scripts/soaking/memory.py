"""Whether memory keeps growing. At maxmemory a leak only evicts more, so this measures with the cache emptied."""

import asyncio
import contextlib
from dataclasses import dataclass
from functools import partial

from soaking import cache
from soaking.deployment import Deployment, Shard
from soaking.failure import Failure, NotYet, eventually, require
from soaking.node import Node

MIB = 1 << 20
# They come and go, and are bounded by settings.
BUFFERS = ["mem_clients_normal", "mem_total_replication_buffers", "mem_aof_buffer", "mem_cluster_links",
           "compression_overhead_bytes"]
MOST_AT_REST = 4 * MIB  # over an empty server's; the model's keys are bounded
WINDOW = 3
MOST_GROWTH = MIB
MOST_RESIDENT_GROWTH = 16 * MIB


@dataclass(frozen=True)
class Sample:
    at_rest: int
    resident: int


async def sample(node: Node) -> Sample:
    info = await node.info("INFO", "memory")
    at_rest = int(info["used_memory"]) - sum(int(info[name]) for name in BUFFERS)
    # A sanitizer holds freed memory back.
    return Sample(at_rest, int(info["used_memory_rss"]) if "jemalloc" in info["mem_allocator"] else 0)


def rise(values: list[int]) -> int:
    """By how much all the latest values lie above all the first."""
    return min(values[-WINDOW:]) - max(values[:WINDOW]) if len(values) >= 2 * WINDOW else 0


class MemoryWatch:
    def __init__(self, deployment: Deployment) -> None:
        self.most_at_rest = 0
        self.most_rise = 0
        self._deployment = deployment
        self._empty: dict[Node, int] = {}
        self._histories: dict[tuple[Node, int], list[Sample]] = {}  # by process

    async def note_empty(self) -> None:
        self._empty = {node: (await sample(node)).at_rest for node in self._deployment.nodes}

    async def fill(self) -> None:
        for shard in self._deployment.shards:
            evicted = (await shard.primary.info())["evicted_keys"]
            await eventually(partial(self._fill_some, shard, evicted))

    async def check(self) -> None:
        async with self._deployment.traffic.paused():
            for shard in self._deployment.shards:
                keys = await shard.primary.order("KEYS", f"{cache.PREFIX}*")
                for tag in shard.tags:
                    await shard.primary.order("DEL", f"mark:{{{tag}}}", *(key for key in keys if f"{{{tag}}}" in key))
                await self._deployment.confirm(shard, "WAIT", 1, 1000)
            for node in self._deployment.nodes:
                self._check_growth(node, await eventually(partial(self._sample_at_rest, node)))

    async def _fill_some(self, shard: Shard, evicted: str) -> None:
        async def write(tag: str) -> None:
            with contextlib.suppress(NotYet):
                await self._deployment.traffic.cache.write(tag)

        await asyncio.gather(*(write(shard.tags[number % len(shard.tags)]) for number in range(200)))
        require((await shard.primary.info())["evicted_keys"] != evicted, f"{shard.primary.name} evicts nothing")

    async def _sample_at_rest(self, node: Node) -> Sample:
        taken = await sample(node)
        grown = taken.at_rest - self._empty[node]
        require(grown <= MOST_AT_REST, f"memory has grown: {node.name} holds {grown} bytes more than when empty")
        self.most_at_rest = max(self.most_at_rest, grown)
        return taken

    def _check_growth(self, node: Node, taken: Sample) -> None:
        history = self._histories.setdefault((node, node.pid), [])
        history.append(taken)
        at_rest, resident = [each.at_rest for each in history], [each.resident for each in history]
        self.most_rise = max(self.most_rise, rise(at_rest))
        if rise(at_rest) > MOST_GROWTH or rise(resident) > MOST_RESIDENT_GROWTH:
            raise Failure(f"memory keeps growing on {node.name}\n  at rest  {at_rest}\n  resident {resident}")
