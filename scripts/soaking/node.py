"""One server process: starting it, harming it, asking it, and watching its log and its exit."""

import asyncio
import contextlib
import os
import re
import resource
import signal
from collections.abc import Mapping
from functools import partial

from soaking.connection import HOST, Error, Line, Reply, Request
from soaking.failure import Failure, brief, eventually, require
from soaking.site import Site

ALARM = re.compile(rb"Sanitizer|runtime error:|BUG REPORT|== CRITICAL ==")
SETTINGS = {
    "bind": HOST,
    "port": 0,
    "tls-replication": "yes",
    "enable-debug-command": "yes",
    "propagation-error-behavior": "panic",
    "save": "",
    "appendonly": "yes",
    "auto-aof-rewrite-min-size": "2mb",
    "replica-ignore-disk-write-errors": "yes",
    "repl-diskless-sync-delay": 0,
    "repl-backlog-size": "256kb",
    "maxmemory-policy": "volatile-lru",  # the keys of the model have no TTL, and so must stay
    "value-compression": "yes",
    "active-defrag-ignore-bytes": "256kb",
    # Small values cross the limits of the packed encodings.
    "hash-max-listpack-entries": 16,
    "set-max-intset-entries": 16,
    "set-max-listpack-entries": 24,
    "zset-max-listpack-entries": 16,
    "list-max-listpack-size": 8,
    "list-compress-depth": 1,
    "stream-node-max-entries": 8,
}
DRAWN_AT_EACH_START = {
    "appendfsync": ["always", "everysec", "no"],
    "aof-use-rdb-preamble": ["yes", "no"],
    "rdbcompression": ["yes", "no", "lz4"],
    "repl-diskless-sync": ["yes", "no"],
    "repl-diskless-load": ["disabled", "on-empty-db", "swapdb", "flushdb"],
}


class Node:
    def __init__(self, site: Site, name: str, settings: Mapping[str, object], greeting: list[Request]) -> None:
        self.name = name
        self.port = site.reserve_port()
        self.settings = {**SETTINGS, **settings, "tls-port": self.port, "tls-cert-file": site.certificate,
                         "tls-key-file": site.key, "tls-ca-cert-file": site.certificate}
        self.line = Line(self.port, site.tls, greeting)
        self._site = site
        self._chance = site.chance(name)
        self._folder = site.folder / name
        self._folder.mkdir()
        self._process: asyncio.subprocess.Process
        self._watcher: asyncio.Task[None]
        self._expected_status: int | None = None

    @property
    def pid(self) -> int:
        return self._process.pid

    async def start(self, *flags: str) -> None:
        self.settings |= {name: self._chance.choice(values) for name, values in DRAWN_AT_EACH_START.items()}
        settings = [word for name, value in self.settings.items() for word in (f"--{name}", str(value))]
        self._expected_status = None
        # The log is a pipe, so that it stays writable while the disk is full. No server outlives this process.
        self._process = await asyncio.create_subprocess_exec(
            "setpriv", "--pdeathsig", "KILL", self._site.program, *settings, *flags, cwd=self._folder,
            env={"ASAN_OPTIONS": "quarantine_size_mb=32", **os.environ}, start_new_session=True,
            stdin=asyncio.subprocess.DEVNULL, stdout=asyncio.subprocess.PIPE, stderr=asyncio.subprocess.STDOUT)
        self._watcher = self._site.spawn(self._watch(" ".join([*settings, *flags])))

    async def kill(self) -> None:
        await self._end(signal.SIGKILL, -signal.SIGKILL)

    async def terminate(self) -> None:
        await self._end(signal.SIGTERM, 0)

    def freeze(self) -> None:
        os.kill(self.pid, signal.SIGSTOP)

    def thaw(self) -> None:
        os.kill(self.pid, signal.SIGCONT)

    async def fill_disk(self) -> None:
        """Limits the size of its files so that the AOF ends inside a write, and waits until that has happened."""
        slack = self._chance.randrange(4096, 8192)  # nodes.conf still fits

        async def attempt() -> None:
            files = self._folder.glob("appendonlydir/appendonly.aof.*.incr.aof")
            with contextlib.suppress(FileNotFoundError):  # a rewrite has just replaced it
                self.limit_files(slack + max(files, key=lambda file: int(file.name.split(".")[2])).stat().st_size)
            await asyncio.sleep(0.2)
            await self.expect(aof_last_write_status="err")

        await eventually(attempt)

    def limit_files(self, size: int | None) -> None:
        _, most = resource.prlimit(self.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(self.pid, resource.RLIMIT_FSIZE, (most if size is None else size, most))

    async def ask(self, *words: object) -> Reply:
        return await (await self.line.connection()).ask([words])

    async def order(self, *words: object) -> Reply:
        """Asks until it is answered, so the request must be one that may run twice."""
        reply = await eventually(partial(self.ask, *words))
        if isinstance(reply, Error):
            raise Failure(f"{self.name} answered {brief(words)} with {reply.text}")
        return reply

    async def info(self, *words: str) -> dict[str, str]:
        lines = (await self.order(*(words or ["INFO"]))).splitlines()
        return dict(line.split(":", 1) for line in lines if ":" in line)

    async def expect(self, **fields: object) -> dict[str, str]:
        """Raises NotYet unless INFO shows these."""
        info = await self.info()
        for name, value in fields.items():
            require(info.get(name) == str(value), f"{self.name} has {name}:{info.get(name)}, and not {value}")
        return info

    async def _end(self, number: signal.Signals, status: int) -> None:
        self._expected_status = status
        os.kill(self.pid, number)
        await self._watcher

    async def _watch(self, flags: str) -> None:
        assert self._process.stdout
        with open(self._folder.with_suffix(".log"), "ab", buffering=0) as log:
            log.write(f"\n{flags}\n".encode())
            try:
                async for line in self._process.stdout:
                    log.write(line)
                    if ALARM.search(line):
                        await asyncio.sleep(3)  # for the rest of the report
                        raise Failure(f"{self.name} logged: {line.decode(errors='replace').strip()}")
                if (status := await self._process.wait()) != self._expected_status:
                    raise Failure(f"{self.name} exited with status {status}")
            finally:
                if self._process.returncode is None:
                    with contextlib.suppress(ProcessLookupError):
                        os.kill(self.pid, signal.SIGKILL)
                log.write(await self._process.stdout.read())
                await self._process.wait()
