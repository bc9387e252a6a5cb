"""A fresh server for one trial, and what the kernel and INFO say that it has used."""

import contextlib
import re
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from .connections import Connections, JobError

CONFIG = """\
bind 127.0.0.1
port {port}
cluster-port {bus_port}
unixsocket "{folder}/socket"
dir "{folder}"
aclfile "{folder}/users.acl"
save ""
enable-debug-command local
"""
START_SECONDS = 30


class Process:
    def __init__(self, pid: int, port: int, control: Connections) -> None:
        self.port = port
        self._proc = Path(f"/proc/{pid}")
        self._control = control

    def info(self) -> dict[str, str]:
        reply = self._control.ask(b"INFO server memory cpu\r\n").decode()
        return dict(re.findall(r"^(\w+):(.*)\r$", reply, re.MULTILINE))

    def cpu_seconds(self) -> float:
        return sum(int(text.split()[0]) for text in self._of_threads("schedstat")) / 1e9

    def is_idle(self) -> bool:
        return all(text.rpartition(") ")[2][0] not in "RD" for text in self._of_threads("stat"))

    def peak_resident_bytes(self) -> int:
        """The most since reset_peak(), less the pages of the program and its libraries."""
        kilobytes = dict(re.findall(r"(\w+):\s+(\d+) kB", (self._proc / "status").read_text()))
        return (int(kilobytes["VmHWM"]) - int(kilobytes["RssFile"])) * 1024

    def reset_peak(self) -> None:
        (self._proc / "clear_refs").write_text("5")

    def _of_threads(self, name: str) -> Iterator[str]:
        for thread in (self._proc / "task").iterdir():
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):
                yield (thread / name).read_text()


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def connect_when_ready(child: subprocess.Popen[bytes], path: Path) -> Connections | None:
    """An answer on its own Unix socket shows that the child got its port too. None if it ended instead."""
    deadline = time.monotonic() + START_SECONDS
    while child.poll() is None and time.monotonic() < deadline:
        if path.exists():
            with contextlib.suppress(OSError, JobError):
                control = Connections(str(path), on_wait=lambda: None)
                control.ask(b"DBSIZE\r\n")  # refused while it loads
                return control
        time.sleep(0.001)
    return None


@contextlib.contextmanager
def started(program: str, config: Sequence[str] = ()) -> Iterator[Process]:
    for _ in range(3):  # another process may take the port first
        with tempfile.TemporaryDirectory() as name:
            folder, port = Path(name), free_port()
            (folder / "users.acl").touch()
            common = CONFIG.format(port=port, bus_port=free_port(), folder=folder)
            (folder / "server.conf").write_text(common + "\n".join(config) + "\n")
            with subprocess.Popen([program, folder / "server.conf"], stdout=subprocess.DEVNULL) as child:
                try:
                    if control := connect_when_ready(child, folder / "socket"):
                        with contextlib.closing(control):
                            yield Process(child.pid, port, control)
                        return
                finally:
                    child.kill()
    raise JobError(f"{program} did not start")
