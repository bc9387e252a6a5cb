"""A server under measurement: on loopback, on one CPU, with its load on another."""

import argparse
import contextlib
import csv
import enum
import itertools
import os
import shlex
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
BUILT_SERVER = str(BUILD / "dunlin-server")
VALUE = "v" * 32
KEY = "k:__rand_int__"  # 14 bytes: redis-benchmark puts in twelve digits, as Server.send() does for NUMBER
NUMBER = "%012d"


@dataclass(frozen=True)
class Work:
    name: str
    command: str
    pipeline: int = 16
    requests: int = 400_000
    keys: int | None = None  # where the numbers stop, if not at the size of the dataset
    rate: int | None = None  # requests a second, at random times, if not as many as the server answers


class Load(enum.Enum):
    SATURATING = "At saturation"
    REDIS_BENCHMARK = "Under redis-benchmark"


@dataclass(frozen=True)
class Sample:
    per_second: float
    cpu_ns: float
    p50_ms: float
    p99_ms: float


@dataclass(frozen=True)
class Server:
    pid: int
    port: int
    load_cpu: int

    def on_load_cpu(self, *argv: str) -> list[str]:
        return ["taskset", "-c", str(self.load_cpu), *argv]

    def command_line(self, tool: str) -> list[str]:
        return self.on_load_cpu(tool, "-h", "127.0.0.1", "-p", str(self.port))

    @contextlib.contextmanager
    def cpus_as_under_load(self) -> Iterator[None]:
        """Moves this process to the server's CPU, and keeps the load's CPU busy."""
        usual = os.sched_getaffinity(0)
        with subprocess.Popen(self.on_load_cpu("yes"), stdout=subprocess.DEVNULL) as busy:
            os.sched_setaffinity(0, os.sched_getaffinity(self.pid))
            try:
                yield
            finally:
                os.sched_setaffinity(0, usual)
                busy.kill()

    def cli(self, *words: object) -> str:
        argv = self.command_line("redis-cli") + [str(word) for word in words]
        return subprocess.run(argv, capture_output=True, text=True, check=False).stdout.strip()

    def info(self, field: str) -> int:
        return int(self.cli("INFO").partition(f"\n{field}:")[2].split()[0])

    def name(self) -> str:
        """As in "Valkey 9.1.2". Those that are not Redis tell a version of Redis too."""
        lines = self.cli("INFO", "server").splitlines()
        fields = dict(line.split(":", 1) for line in lines if ":" in line)
        product = next(name for name in ("dunlin", "valkey", "redis") if f"{name}_version" in fields)
        return f"{product.title()} {fields[f'{product}_version']}"

    def send(self, command: str, numbers: Iterable[int]) -> None:
        """Pipes `command` once for each number, which takes the place of NUMBER."""
        words = command.split()
        bulks = "".join(f"${len(word.replace(NUMBER, NUMBER % 0))}\r\n{word}\r\n" for word in words)
        request = f"*{len(words)}\r\n{bulks}".encode()
        places = command.count(NUMBER)
        requests = (request % ((number,) * places) for number in numbers)
        argv = self.command_line("redis-cli") + ["--pipe"]
        with subprocess.Popen(argv, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as pipe:
            assert pipe.stdin
            while batch := b"".join(itertools.islice(requests, 1000)):
                pipe.stdin.write(batch)
        if pipe.returncode != 0:
            raise SystemExit(f"{command} failed")

    def cpu_ns(self) -> int:
        tasks = Path(f"/proc/{self.pid}/task").iterdir()
        return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks)

    def resident_bytes(self) -> int:
        return int(Path(f"/proc/{self.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    def fill(self, keys: int) -> float:
        """Stores every key that the load can name, and returns the resident bytes that each takes."""
        before = self.resident_bytes()
        self.send(f"SET k:{NUMBER} {VALUE}", range(keys))
        return (self.resident_bytes() - before) / keys

    def measure(self, work: Work, keys: int, load: Load = Load.SATURATING) -> Sample:
        numbers = work.keys or keys
        if load is Load.REDIS_BENCHMARK:
            return self.benchmark(work.requests, f"-r {numbers} -P {work.pipeline} {work.command}")
        pace = ["--rate", work.rate] if work.rate else []
        words = [BUILD / "dunlin-load", *pace, self.port, numbers, work.pipeline, work.requests]
        return self.sample(self.on_load_cpu(*map(str, words), *shlex.split(work.command)), work.requests)

    def benchmark(self, requests: int, flags: str, port: int | None = None) -> Sample:
        words = f"redis-benchmark -h 127.0.0.1 -p {port or self.port} --csv -n {requests} {flags}"
        return self.sample(self.on_load_cpu(*shlex.split(words)), requests)

    def sample(self, argv: list[str], requests: int) -> Sample:
        before = self.cpu_ns()
        report = subprocess.check_output(argv, text=True)
        cpu_ns = (self.cpu_ns() - before) / requests
        row = next(csv.DictReader(report.splitlines()))
        return Sample(float(row["rps"]), cpu_ns, float(row["p50_latency_ms"]), float(row["p99_latency_ms"]))


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextlib.contextmanager
def running(program: str, environment: Mapping[str, str] | None = None, flags: Iterable[str] = ()) -> Iterator[Server]:
    port = free_port()
    cpus = sorted(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as folder:
        argv = ["taskset", "-c", str(cpus[0]), program, "--bind", "127.0.0.1", "--port", str(port)]
        argv += ["--save", "", "--dir", folder, *flags]
        with subprocess.Popen(argv, stdout=subprocess.DEVNULL, env={**os.environ, **(environment or {})}) as child:
            try:
                server = Server(child.pid, port, cpus[-1])
                while server.cli("PING") != "PONG":
                    if child.poll() is not None:
                        raise SystemExit(f"{program} did not start")
                    time.sleep(0.05)
                yield server
            finally:
                child.kill()


def build(benchmarks: bool = True) -> None:
    flags = ["--benchmarks"] if benchmarks else []
    subprocess.run([str(ROOT / "scripts/build"), *flags], stdout=sys.stderr, check=True)


def parser_of(description: str | None, with_keys: bool = True, with_peers: bool = False) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    if with_peers:
        parser.add_argument("peers", nargs="*", default=["redis-server"], help="the servers to compare with")
    else:
        parser.add_argument("redis", nargs="?", default="redis-server", help="the server to compare with")
    parser.add_argument("--dunlin", default=os.environ.get("DUNLIN_SERVER", BUILT_SERVER))
    if with_keys:
        parser.add_argument("--keys", type=int, default=3_000_000)
    return parser
