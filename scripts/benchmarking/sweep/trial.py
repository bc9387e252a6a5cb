"""One run of a job, at one size, on one fresh server."""

import contextlib
import time
from dataclasses import dataclass

from .connections import Connections, JobError, strings_of
from .encoding import PIPELINE, Encoder, shared_batches
from .jobs import Job, Mode, Step
from .process import Process, started

WALL_SECONDS = 120
CHECK_SECONDS = 0.1
POLL_SECONDS = 0.01


class Runaway(Exception):
    """The trial was cut off."""


@dataclass(frozen=True)
class Side:
    program: str
    is_redis: bool


@dataclass(frozen=True)
class Memory:
    """Bytes over those of the empty server, before the work and after it."""

    before: int
    after: int


@dataclass(frozen=True)
class Cost:
    cpu: float  # seconds, for the work alone
    cpu_with_setup: float
    repetitions: int
    allocated: Memory
    peak_resident: Memory


@dataclass(frozen=True)
class Reading:
    children_cpu: float
    allocated: int
    peak_resident: int


class Trial:
    def __init__(self, side: Side, server: Process, n: int, cpu_limit: float, peer_port: int) -> None:
        self._side = side
        self._server = server
        self._n = n
        self._cpu_limit = cpu_limit
        self._names: dict[str, object] = {"peer": peer_port}
        self._began = self._checked = time.monotonic()
        self._clients = Connections(("127.0.0.1", server.port), self._cut_off_runaway)

    def close(self) -> None:
        self._clients.close()

    def run(self, job: Job, rest_seconds: float) -> Cost:
        self._clients.send([b""])
        empty = self._read()
        self._run_steps(job.setup)
        self._server.reset_peak()
        before = self._read()
        self._settle()
        cpu_before = self._server.cpu_seconds()
        repetitions = self._run_steps(job.work)
        cpu_after = self._server.cpu_seconds()
        time.sleep(rest_seconds)
        after = self._read()
        return Cost(
            cpu_after - cpu_before + after.children_cpu - before.children_cpu,
            cpu_after,
            repetitions,
            Memory(before.allocated - empty.allocated, after.allocated - empty.allocated),
            Memory(before.peak_resident - empty.peak_resident, after.peak_resident - empty.peak_resident),
        )

    def _read(self) -> Reading:
        info = self._server.info()
        # Dunlin's used_memory includes Lua's heap, and Redis's does not.
        lua = int(info["used_memory_vm_total"]) if self._side.is_redis else 0
        children = float(info["used_cpu_sys_children"]) + float(info["used_cpu_user_children"])
        return Reading(children, int(info["used_memory"]) + lua, self._server.peak_resident_bytes())

    def _run_steps(self, steps: tuple[Step, ...]) -> int:
        repetitions = 0
        for step in steps:
            repetitions += self._run_step(step)
            if step.mode is Mode.CLIENTS:
                self._settle()
        self._settle()
        return repetitions

    def _run_step(self, step: Step) -> int:
        encoder = Encoder(self._n, self._names)
        count = encoder.count(step.count)
        requests = step.redis_requests if self._side.is_redis else step.requests
        depth = 1 if step.mode in (Mode.SINGLY, Mode.CLIENTS) else PIPELINE
        if any(name in word for words in requests for word in words for name in self._names):
            batches = encoder.batches(requests, count, depth)
        else:
            batches = shared_batches(requests, self._n, count, depth)

        if step.mode is Mode.CLIENTS:
            self._clients.add_clients(batches)
        elif step.mode is Mode.KEEP:
            self._names["kept"] = strings_of(self._clients.ask(b"".join(batches)))
        elif step.mode is Mode.UNTIL:
            awaited = encoder.word(step.awaited)(0, 0, 0).encode()
            while awaited not in self._clients.ask(batches[0]).splitlines():
                time.sleep(POLL_SECONDS)
        else:
            self._clients.send(batches, allow_errors=step.mode is Mode.FAILING)
        return count

    def _settle(self) -> None:
        """Waits until all output is read and every thread sleeps, so that deferred work is counted."""
        while self._clients.read_waiting_output(0) or not self._server.is_idle():
            time.sleep(0.0005)

    def _cut_off_runaway(self) -> None:
        now = time.monotonic()
        if now - self._checked < CHECK_SECONDS:
            return
        self._checked = now
        if self._server.cpu_seconds() > self._cpu_limit:
            raise Runaway(f"cut off at n = {self._n:,} after {self._cpu_limit:.1f} s of CPU")
        if now - self._began > WALL_SECONDS:
            raise Runaway(f"cut off at n = {self._n:,} after waiting {WALL_SECONDS} s")


def run_trial(job: Job, side: Side, n: int, cpu_limit: float, rest_seconds: float = 0) -> Cost:
    """The server is left idle for `rest_seconds` before its memory is read. Raises JobError or Runaway."""
    try:
        with contextlib.ExitStack() as stack:
            server = stack.enter_context(started(side.program, job.config))
            peer_port = stack.enter_context(started(side.program)).port if job.mentions("{peer}") else 0
            trial = stack.enter_context(contextlib.closing(Trial(side, server, n, cpu_limit, peer_port)))
            cost = trial.run(job, rest_seconds)
    except OSError as error:
        raise JobError(str(error)) from error
    return cost
