"""The course of a run: rounds of faults in a seeded order, an audit after each, and a look at memory."""

import asyncio
import time
from functools import partial
from pathlib import Path

from soaking.audit import audit
from soaking.cluster import Cluster
from soaking.deployment import Deployment
from soaking.failure import PATIENCE, Failure, eventually
from soaking.faults import Fault, Incident, faults_for
from soaking.memory import MemoryWatch
from soaking.pair import Pair
from soaking.site import Site

CHORES = [("BGREWRITEAOF",), ("BGSAVE",), ("DEBUG", "COMPRESSION", "NOW"), ("DEBUG", "COMPRESSION", "NOW")]
KILLING_SHARE = 0.6  # of the run; in the rest, all processes live long enough for a leak to show
CALM_SECONDS = 0.4


class Day:
    def __init__(self, deployment: Deployment, seconds: float) -> None:
        self._deployment = deployment
        self._seconds = seconds
        self._started = time.monotonic()
        self._memory = MemoryWatch(deployment)

    async def run(self) -> None:
        deployment = self._deployment
        await deployment.form()
        await eventually(deployment.expect_health)
        await self._memory.note_empty()
        deployment.traffic.start()
        await self._round(is_first=True)
        while self._elapsed() < self._seconds:
            await self._round(is_first=False)
        await deployment.traffic.stop()
        await audit(deployment, deployment.shards)
        for shard in deployment.shards:
            for node in (shard.primary, shard.replica):
                await asyncio.wait_for(node.terminate(), PATIENCE)  # LeakSanitizer reports now
        self._say(f"at rest, a node held at most {self._memory.most_at_rest >> 10} KiB more than when empty, "
                  f"and grew by at most {self._memory.most_rise >> 10} KiB")

    async def _round(self, is_first: bool) -> None:
        """The first has every fault, however long that takes."""
        faults = faults_for(self._deployment, is_first or self._elapsed() < KILLING_SHARE * self._seconds)
        self._deployment.chance.shuffle(faults)
        await self._memory.fill()
        for fault in faults:
            if is_first or self._elapsed() < self._seconds:
                try:
                    await asyncio.wait_for(self._suffer(fault), 3 * PATIENCE)
                except TimeoutError:
                    raise Failure(f"a node of the {self._deployment.name} hangs after {fault.__name__}") from None
        await self._memory.check()

    async def _suffer(self, fault: Fault) -> None:
        deployment, tally = self._deployment, self._deployment.site.tally
        shard = deployment.chance.choice(deployment.shards)
        await asyncio.sleep(CALM_SECONDS)
        await eventually(deployment.expect_health)
        for node in (shard.primary, shard.replica):
            await eventually(partial(node.ask, *deployment.chance.choice(CHORES)))  # an error, if a child is running
        self._say(f"{fault.__name__} ({shard.primary.name} with {shard.replica.name})")
        incident = Incident(deployment, shard)
        await fault(incident)
        await audit(deployment, list(dict.fromkeys([shard, *incident.others])))
        lost = [record for record in deployment.records_of(shard) if record.has_gone_back]
        if lost and not incident.may_lose_writes:
            raise Failure(f"a lost write: {fault.__name__} took back {[record.key for record in lost]}")
        for record in lost:
            record.has_gone_back = False
        tally["keys that lost unconfirmed writes"] += len(lost)
        tally["faults"] += 1

    def _elapsed(self) -> float:
        return time.monotonic() - self._started

    def _say(self, text: str) -> None:
        print(f"{time.strftime('%T')} {self._deployment.name}: {text}", flush=True)


async def soak(program: str, folder: Path, seed: int, seconds: float) -> dict[str, int]:
    """Returns counts of what happened. A Failure arrives in an ExceptionGroup."""
    async with asyncio.TaskGroup() as group:
        site = Site(program, folder, seed, group)
        await asyncio.wait([site.spawn(Day(deployment, seconds).run()) for deployment in (Pair(site), Cluster(site))])
        site.close()
    return site.tally
