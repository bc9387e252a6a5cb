"""The faults. Each strikes a healthy shard under traffic, says which writes it may lose, and starts the repair."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from soaking.cluster import MANUAL_FAILOVER_SECONDS, Cluster
from soaking.connection import Error
from soaking.deployment import Deployment, Shard
from soaking.failure import eventually, require


@dataclass
class Incident:
    deployment: Deployment
    shard: Shard
    others: list[Shard] = field(default_factory=list)  # that it has involved too
    may_lose_writes: bool = False

    async def linger(self) -> None:
        await asyncio.sleep(self.deployment.chance.uniform(0.1, 0.4))

    async def keep_only_confirmed(self, *wait: object) -> None:
        """The writes so far must survive, and later ones need not."""
        self.may_lose_writes = True
        for record in self.deployment.records_of(self.shard):
            record.allow_loss()
        await self.deployment.confirm(self.shard, *wait)
        await self.linger()

    async def sync_always(self, shard: Shard) -> None:
        await shard.primary.order("CONFIG", "SET", "appendfsync", "always")
        shard.primary.settings["appendfsync"] = "always"
        await self.deployment.confirm(shard)


async def kill_primary(incident: Incident) -> None:
    shard = incident.shard
    if shard.primary.settings["appendfsync"] == "everysec":
        await incident.keep_only_confirmed("WAITAOF", 1, 0, 2000)
    await shard.primary.kill()
    await incident.deployment.start(shard, shard.primary)


async def kill_and_replace_primary(incident: Incident) -> None:
    shard = incident.shard
    await incident.keep_only_confirmed("WAIT", 1, 1000)
    await shard.primary.kill()
    await incident.deployment.replace_primary(shard)
    await incident.linger()
    await incident.deployment.start(shard, shard.replica)


async def kill_replica(incident: Incident) -> None:
    """Twice: the second time while it loads or syncs."""
    for delay in (0, incident.deployment.chance.uniform(0, 0.3)):
        await asyncio.sleep(delay)
        await incident.shard.replica.kill()
        await incident.deployment.start(incident.shard, incident.shard.replica)


async def restart_primary(incident: Incident) -> None:
    await incident.shard.primary.terminate()
    await incident.deployment.start(incident.shard, incident.shard.primary)


async def freeze_and_replace_primary(incident: Incident) -> None:
    shard = incident.shard
    await incident.keep_only_confirmed("WAIT", 1, 1000)
    shard.primary.freeze()
    await incident.deployment.replace_primary(shard)
    shard.replica.thaw()
    await incident.linger()
    await incident.deployment.demote(shard)


async def freeze_replica_and_cut_link(incident: Incident) -> None:
    incident.shard.replica.freeze()
    await incident.linger()
    await incident.shard.primary.order("CLIENT", "KILL", "TYPE", "replica")
    incident.shard.replica.thaw()


async def switch_over(incident: Incident) -> None:
    """To a replica that is behind."""
    shard = incident.shard
    await incident.keep_only_confirmed("WAIT", 1, 1000)
    shard.replica.freeze()
    await incident.linger()
    asyncio.get_running_loop().call_later(0.05, shard.replica.thaw)
    started = time.monotonic()
    await incident.deployment.switch_over(shard)
    await incident.deployment.await_role(shard.replica, "slave")
    # A cluster's primary that hears nothing of the outcome ends its pause.
    is_late = time.monotonic() - started > MANUAL_FAILOVER_SECONDS
    incident.may_lose_writes = is_late and isinstance(incident.deployment, Cluster)


async def fill_disk(incident: Incident) -> None:
    node = incident.deployment.chance.choice([incident.shard.primary, incident.shard.primary, incident.shard.replica])
    await node.fill_disk()
    await incident.linger()
    node.limit_files(None)


async def fill_disk_and_kill(incident: Incident) -> None:
    shard = incident.shard
    await incident.sync_always(shard)
    await shard.primary.fill_disk()
    await shard.primary.kill()
    await incident.deployment.start(shard, shard.primary)


async def sync_onto_full_disk(incident: Incident) -> None:
    shard = incident.shard
    syncs = (await shard.primary.info())["sync_full"]
    shard.replica.limit_files(64 << 10)
    await shard.primary.order("DEBUG", "CHANGE-REPL-ID")
    await shard.primary.order("CLIENT", "KILL", "TYPE", "replica")

    async def expect_sync() -> None:
        require((await shard.primary.info())["sync_full"] != syncs, f"{shard.replica.name} asks for no full sync")

    async def rewrite_aof() -> None:
        """By itself it would wait for minutes after several failures."""
        await shard.replica.expect(master_link_status="up")
        reply = await shard.replica.ask("BGREWRITEAOF")
        require(not isinstance(reply, Error), f"{shard.replica.name} answers BGREWRITEAOF with {reply}")

    await eventually(expect_sync)
    await incident.linger()
    shard.replica.limit_files(None)
    await eventually(rewrite_aof)


async def reshard(incident: Incident, is_interrupted: bool = False) -> None:
    cluster = incident.deployment
    assert isinstance(cluster, Cluster)
    source = max(cluster.shards, key=lambda shard: len(shard.tags))
    target = cluster.chance.choice([shard for shard in cluster.shards if shard is not source])
    incident.others = [source, target]
    tag = cluster.chance.choice(source.tags[1:])  # the first is for Deployment.confirm()
    await cluster.begin_move(tag, source, target)
    await cluster.move_some_keys(tag, source, target)
    await incident.linger()
    if is_interrupted:
        victim = cluster.chance.choice([source, target])
        await incident.sync_always(victim)
        await cluster.move_some_keys(tag, source, target)
        await victim.primary.kill()
        await cluster.start(victim, victim.primary)
    await cluster.finish_move(tag, source, target)


async def reshard_and_kill(incident: Incident) -> None:
    await reshard(incident, is_interrupted=True)


Fault = Callable[[Incident], Awaitable[None]]


def faults_for(deployment: Deployment, ends_processes: bool) -> list[Fault]:
    faults: list[Fault] = [freeze_and_replace_primary, freeze_replica_and_cut_link, switch_over, fill_disk]
    if ends_processes:
        faults += [kill_primary, kill_and_replace_primary, kill_replica, restart_primary, fill_disk_and_kill]
    if isinstance(deployment, Cluster):
        faults += [reshard, reshard_and_kill] if ends_processes else [reshard]
    else:
        faults.append(sync_onto_full_disk)
    return faults
