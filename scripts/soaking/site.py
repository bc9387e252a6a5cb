"""What all servers of a run share: the program, a folder, a certificate, and the tasks that may end the run."""

import asyncio
import collections
import random
import socket
import ssl
import subprocess
from collections.abc import Coroutine
from pathlib import Path
from typing import Any

from soaking.connection import HOST


class Site:
    def __init__(self, program: str, folder: Path, seed: int, group: asyncio.TaskGroup) -> None:
        self.program = program
        self.folder = folder
        self.tally: collections.Counter[str] = collections.Counter()
        self._seed = seed
        self._group = group
        self._tasks: set[asyncio.Task[None]] = set()
        self._reservations: list[socket.socket] = []
        self.certificate, self.key = folder / "cert.pem", folder / "key.pem"
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=soak",
                        "-keyout", self.key, "-out", self.certificate], check=True, capture_output=True)
        self.tls = ssl.create_default_context(cafile=self.certificate)
        self.tls.check_hostname = False
        self.tls.load_cert_chain(self.certificate, self.key)

    def chance(self, purpose: str) -> random.Random:
        """Each purpose has its own numbers, so that they do not depend on the timing of the others."""
        return random.Random(f"{self._seed} {purpose}")

    def reserve_port(self) -> int:
        """A server can listen on it, but the system gives it to nobody else while that server is down."""
        reservation = socket.socket()
        reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reservation.bind((HOST, 0))
        self._reservations.append(reservation)
        return int(reservation.getsockname()[1])

    def spawn(self, work: Coroutine[Any, Any, None]) -> "asyncio.Task[None]":
        """An exception in `work` ends the run."""
        task = self._group.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.remove)
        return task

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        for reservation in self._reservations:
            reservation.close()
