"""Measures a job on both servers, and judges it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from .connections import JobError
from .jobs import Job
from .trial import Cost, Memory, Runaway, Side, run_trial

CPU_RATIO = 1.1
MEMORY_RATIO = 1.05
GROWTH_RATIO = 1.5  # caches alone move the growth of a linear job by a third

# Smaller differences come from the scheduler, from buffers, and from the allocator's slabs.
CPU_NOISE = 0.002
FIXED_CPU = 0.0003  # a shorter time is mostly that of waking up, and no base for a growth
ALLOCATED_NOISE = 128 * 1024
RESIDENT_NOISE = 4 * 1024 * 1024

ROUNDS = 4
REST_SECONDS = 0.3  # for periodic work to end a resize, whose second table counts for the peak only
REDIS_CPU_LIMIT = 30.0


@dataclass(frozen=True)
class Rivals:
    redis: Side
    dunlin: Side
    redis_is_old: bool  # older than 7.4, so that it may refuse a good job


@dataclass(frozen=True)
class Pair:
    redis: Cost
    dunlin: Cost


@dataclass
class Result:
    job: Job
    pairs: list[Pair] = field(default_factory=list)  # at N and at 10 N
    findings: list[str] = field(default_factory=list)
    failure: str = ""
    not_compared: str = ""


def least(one: Cost, other: Cost) -> Cost:
    """Noise only adds, so the least of each figure is the truest."""

    def smaller(left: Memory, right: Memory) -> Memory:
        return min(left, right, key=lambda memory: memory.after)

    return Cost(
        min(one.cpu, other.cpu),
        min(one.cpu_with_setup, other.cpu_with_setup),
        one.repetitions,
        smaller(one.allocated, other.allocated),
        smaller(one.peak_resident, other.peak_resident),
    )


def memory_findings(kind: str, redis: Memory, dunlin: Memory, noise: int) -> Iterator[str]:
    """An excess that the setup left is the finding of the setup's own job."""
    inherited = max(0, dunlin.before - redis.before)
    if dunlin.after > MEMORY_RATIO * redis.after and dunlin.after - redis.after > inherited + noise:
        yield f"{kind} {dunlin.after / max(redis.after, noise):.2f}x"


def findings_of(small: Pair, large: Pair) -> Iterator[str]:
    for size, pair in (("10 N", large), ("N", small)):
        if pair.dunlin.cpu > max(CPU_RATIO * pair.redis.cpu, pair.redis.cpu + CPU_NOISE):
            yield f"CPU {pair.dunlin.cpu / pair.redis.cpu:.2f}x at {size}"
            break
    ours = large.dunlin.cpu / max(small.dunlin.cpu, FIXED_CPU)
    theirs = large.redis.cpu / max(small.redis.cpu, FIXED_CPU)
    # Redis's fixed costs can make it grow more slowly than the number of requests.
    expected = max(theirs, large.dunlin.repetitions / small.dunlin.repetitions)
    if ours > GROWTH_RATIO * expected and large.dunlin.cpu > expected * small.dunlin.cpu + CPU_NOISE:
        yield f"grows {ours:.0f}x against {theirs:.0f}x"
    for pair in (large, small):
        redis, dunlin = pair.redis, pair.dunlin
        found = [
            *memory_findings("allocated", redis.allocated, dunlin.allocated, ALLOCATED_NOISE),
            *memory_findings("peak RSS", redis.peak_resident, dunlin.peak_resident, RESIDENT_NOISE),
        ]
        if found:
            yield ", ".join(found) + (" at N" if pair is small else "")
            break


class RedisRefused(Exception):
    pass


def measure(job: Job, rivals: Rivals, n: int, rest_seconds: float) -> Pair:
    try:
        redis = run_trial(job, rivals.redis, n, REDIS_CPU_LIMIT, rest_seconds)
    except (JobError, Runaway) as error:
        raise RedisRefused(f"Redis: {error}") from error
    return Pair(redis, run_trial(job, rivals.dunlin, n, 1 + 5 * redis.cpu_with_setup, rest_seconds))


def measure_until_sure(result: Result, rivals: Rivals) -> None:
    for _ in range(ROUNDS):
        rest_seconds = REST_SECONDS if any("allocated" in finding for finding in result.findings) else 0
        pairs = [measure(result.job, rivals, n, rest_seconds) for n in (result.job.n, 10 * result.job.n)]
        result.pairs = [
            Pair(least(new.redis, old.redis), least(new.dunlin, old.dunlin))
            for new, old in zip(pairs, result.pairs or pairs)
        ]
        result.findings = list(findings_of(*result.pairs))
        if not result.findings:
            return


def compare(rivals: Rivals, job: Job) -> Result:
    result = Result(job)
    try:
        try:
            measure_until_sure(result, rivals)
        except RedisRefused as refusal:
            if not rivals.redis_is_old:
                return Result(job, failure=str(refusal))
            run_trial(job, rivals.dunlin, job.n, REDIS_CPU_LIMIT)  # it must at least work
            return Result(job, not_compared=str(refusal))
    except Runaway as runaway:
        return Result(job, findings=[str(runaway)])
    except JobError as error:
        return Result(job, failure=f"Dunlin: {error}")
    return result
