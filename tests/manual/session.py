"""Runs examples as a reader would, in one shell on a terminal, but in a scratch checkout and on free ports."""

import contextlib
import os
import random
import re
import select
import shlex
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from pages import ROOT, Example, matches

# The ports that the manual and conf/ may name.
MANUAL_PORT = re.compile(r"\b(2?63(79|8\d)|700\d|9121|22121|22222)\b")
END_OF_EXAMPLE = "-- end of example --"
GIVE_UP_SECONDS = 120
BUS_PORT_DISTANCE = 10_000

# Below the ports that the system hands out, so that no other test is given one between our probe and its use.
untried_ports = random.sample(range(10_000, 20_000), 2000)


def free_port() -> str:
    while True:
        port = untried_ports.pop()
        with socket.socket() as probe, socket.socket() as bus, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            bus.bind(("127.0.0.1", port + BUS_PORT_DISTANCE))
            return str(port)


class Ports:
    def __init__(self) -> None:
        self.stand_ins: dict[str, str] = {}

    def replaced(self, text: str) -> str:
        for port in set(match[0] for match in MANUAL_PORT.finditer(text)) - self.stand_ins.keys():
            self.stand_ins[port] = free_port()
        return MANUAL_PORT.sub(lambda match: self.stand_ins[match[0]], text)


def write_program(path: Path, body: str) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


def make_checkout(folder: Path, server: Path, ports: Ports) -> None:
    (folder / "conf").mkdir()
    for sample in (ROOT / "conf").glob("*.*"):
        (folder / "conf" / sample.name).write_text(ports.replaced(sample.read_text()))
    # Whatever an example says, its server listens on loopback only.
    program = shlex.quote(str(server))
    write_program(
        folder / "build/dunlin-server",
        f'case $1 in --check | --version) exec {program} "$@" ;; esac\nexec {program} "$@" --bind 127.0.0.1',
    )
    # The server is built already, and the background stands for the reader's first terminal.
    write_program(folder / "scripts/run", 'exec build/dunlin-server "$@" --daemonize yes --pidfile pid --logfile log')
    for name in ("build", "install-packages"):
        write_program(folder / "scripts" / name, "")
    (folder / "scripts/cluster").write_text(ports.replaced((ROOT / "scripts/cluster").read_text()))
    (folder / "scripts/cluster").chmod(0o755)
    cli = shlex.quote(shutil.which("redis-cli") or "/usr/bin/redis-cli")
    write_program(folder / "bin/redis-cli", f'exec {cli} -p {ports.replaced("6379")} "$@"')


def kill_processes_in(folder: Path) -> None:
    """Daemons leave their parent and its process group, but not the scratch folder."""
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if (process / "cwd").readlink().is_relative_to(folder):
                os.kill(int(process.name), signal.SIGKILL)


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="dunlin-manual-", ignore_cleanup_errors=True) as name:
        folder = Path(name).resolve()
        try:
            yield folder
        finally:
            kill_processes_in(folder)


def run_on_terminal(script: str, folder: Path) -> tuple[str, str]:
    """Returns standard output and standard error. redis-cli formats its replies only for a terminal."""
    environment = {"PATH": f"{folder}/bin:{os.environ['PATH']}", "HOME": str(folder), "TMPDIR": str(folder)}
    environment |= {name: value for name, value in os.environ.items() if name.endswith("SAN_OPTIONS")}
    (folder / "script").write_text(script, encoding="utf-8")
    screen, terminal = os.openpty()
    with open(screen, "rb", buffering=0) as output, open(terminal, "wb"), (folder / "errors").open("wb") as errors:
        shell = subprocess.Popen(
            ["bash", "-eu", "script"],
            cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=terminal, stderr=errors,
        )
        printed = b""
        give_up = time.monotonic() + GIVE_UP_SECONDS
        while time.monotonic() < give_up:
            ended = shell.poll() is not None
            if select.select([output], [], [], 0.1)[0]:
                printed += output.read(65536)
            elif ended:
                break
        shell.kill()
        shell.wait()
    return printed.decode(errors="replace").replace("\r", ""), (folder / "errors").read_text(errors="replace")


def first_failure(examples: list[Example], server: Path) -> str | None:
    """Describes the first example that fails, hangs, or prints something other than its page shows."""
    ports = Ports()
    examples = [Example(example.place, ports.replaced(example.script)) for example in examples]
    with scratch_folder() as folder:
        make_checkout(folder, server, ports)
        script = "".join(f"{example.script}echo '{END_OF_EXAMPLE}'\n" for example in examples)
        printed, errors = run_on_terminal(script, folder)
    outputs = printed.split(f"{END_OF_EXAMPLE}\n")
    for number, (example, output) in enumerate(zip(examples, outputs), start=1):
        finished = number < len(outputs)
        if not finished or not matches(example.shown, [line.rstrip() for line in output.splitlines()]):
            fault = "prints something else" if finished else "did not finish"
            return f"{example.place} {fault}:\n{example.script}\nOutput:\n{output}\nStandard error:\n{errors}"
    return None
