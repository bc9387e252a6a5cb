"""Spreads the jobs over the CPUs."""

import functools
import multiprocessing
import os
import re
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

from .comparison import Rivals, compare
from .connections import JobError
from .jobs import all_jobs
from .process import started
from .report import report
from .trial import Side

MOST_WORKERS = 4  # more would compete for memory bandwidth


def take_cpu(cpus: "multiprocessing.SimpleQueue[int]") -> None:
    """A worker shares one CPU with its servers. They take turns anyway, and waking another CPU adds noise."""
    os.sched_setaffinity(0, {cpus.get()})


def version_of(program: str) -> tuple[int, ...]:
    try:
        with started(program) as server:
            return tuple(int(part) for part in server.info()["redis_version"].split("."))
    except (OSError, JobError) as error:
        raise SystemExit(f"Cannot run {program}: {error}") from error


def sweep(redis: str, dunlin: str, pattern: str, show_all: bool) -> bool:
    """Returns whether every job whose name matches is within the limits, or explained."""
    try:
        jobs = [job for job in all_jobs() if re.search(pattern, job.name)]
    except re.error as error:
        raise SystemExit(f"{pattern} is not a regular expression: {error}") from error
    if not jobs:
        raise SystemExit(f"No job's name matches {pattern}")
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    version_of(dunlin)  # one clear error if it cannot start
    rivals = Rivals(Side(redis, is_redis=True), Side(dunlin, is_redis=False), version_of(redis) < (7, 4))

    cpus = sorted(os.sched_getaffinity(0))[:MOST_WORKERS]
    free_cpus: "multiprocessing.SimpleQueue[int]" = multiprocessing.SimpleQueue()
    for cpu in cpus:
        free_cpus.put(cpu)
    results = []
    with ProcessPoolExecutor(len(cpus), initializer=take_cpu, initargs=(free_cpus,)) as workers:
        for result in workers.map(functools.partial(compare, rivals), jobs):
            results.append(result)
            if remark := result.failure or "; ".join(result.findings):
                print(f"[{len(results)}/{len(jobs)}] {result.job.name}: {remark}", file=sys.stderr)
    return report(results, show_all)
