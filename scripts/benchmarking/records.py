"""The table about real data: its memory once cold, reading and saving it then, and the misses of a full cache."""

import contextlib
import itertools
import random
import socket
import time
from collections.abc import Iterable, Iterator, Sequence

from benchmarking import corpora
from benchmarking.comparison import gains_text, print_heading, print_row
from benchmarking.server import KEY, NUMBER, Server, Work, running

Words = Sequence[bytes]
COOLING_SECONDS = 30
LONGEST_SYNC_SECONDS = 60
BATCH = 100
CACHE_READS = 600_000
CACHE_READS_A_SECOND = 20_000


class Connection:
    """Pipelines requests with any bytes in them."""

    def __init__(self, server: Server) -> None:
        self.socket = socket.create_connection(("127.0.0.1", server.port))
        self.replies = self.socket.makefile("rb")

    def close(self) -> None:
        self.replies.close()
        self.socket.close()

    def ask(self, requests: Sequence[Words]) -> list[bytes | None]:
        """For requests whose replies are no arrays."""
        self.socket.sendall(b"".join(
            b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(word), word) for word in words)
            for words in requests))
        return [self.read() for _ in requests]

    def read(self) -> bytes | None:
        line = self.replies.readline()
        if line[:1] not in (b"+", b":", b"$"):
            raise SystemExit(f"unexpected reply: {line!r}")
        if not line.startswith(b"$"):
            return line[1:-2]
        size = int(line[1:])
        return None if size < 0 else self.replies.read(size + 2)[:-2]


def key_of(number: int) -> bytes:
    return f"k:{NUMBER % number}".encode()


def as_strings(values: Iterable[bytes]) -> list[Words]:
    return [(b"SET", key_of(number), value) for number, value in enumerate(values)]


def as_hashes(records: Iterable[corpora.Record]) -> list[Words]:
    return [(b"HSET", key_of(number), *(str(part).encode() for part in itertools.chain(*record.items())))
            for number, record in enumerate(records)]


def add_row(name: str, costs: Sequence[float], form: str = ",.0f") -> None:
    gains = [theirs / costs[-1] for theirs in costs[:-1]]
    print_row([name, gains_text(gains), " / ".join(format(cost, form) for cost in costs)])


def save_ms(server: Server) -> float:
    before = server.cpu_ns()
    if server.cli("SAVE") != "OK":
        raise SystemExit(f"{server.name()} could not save")
    return (server.cpu_ns() - before) / 1e6


def full_sync_ms(program: str, primary: Server) -> float:
    """Until a new replica, which shares the primary's CPU, has loaded it all."""
    primary.cli("CONFIG", "SET", "repl-diskless-sync-delay", 0)
    with running(program) as replica:
        began = time.monotonic()
        replica.cli("REPLICAOF", "127.0.0.1", primary.port)
        while "master_link_status:up" not in replica.cli("INFO", "replication"):
            if time.monotonic() - began > LONGEST_SYNC_SECONDS:
                raise SystemExit(f"{program} did not synchronize")
        return (time.monotonic() - began) * 1000


def store_and_read(programs: Sequence[str], name: str, writes: Sequence[Words], read: str,
                   with_copies: bool = False) -> None:
    if not writes:
        print_row([name, "left out: its package is not installed", ""])
        return
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(running(program)) for program in programs]
        before = [server.resident_bytes() for server in servers]
        for server in servers:
            with contextlib.closing(Connection(server)) as connection:
                for start in range(0, len(writes), BATCH):
                    connection.ask(writes[start:start + BATCH])
        time.sleep(COOLING_SECONDS)
        add_row(f"{name}: resident bytes a key",
                [(server.resident_bytes() - start) / len(writes) for server, start in zip(servers, before)])
        if with_copies:
            add_row(f"{name}: server CPU of a SAVE (ms)", [save_ms(server) for server in servers])
            add_row(f"{name}: a full sync (ms)", [full_sync_ms(*pair) for pair in zip(programs, servers)])
        work = Work(name, f"{read} {KEY}", requests=len(writes), keys=len(writes))
        add_row(f"{name}: server CPU a {read} (ns)", [server.measure(work, len(writes)).cpu_ns for server in servers])


def paced_batches(trace: Sequence[int]) -> Iterator[Sequence[int]]:
    began = time.monotonic()
    for start in range(0, len(trace), BATCH):
        time.sleep(max(0, began + start / CACHE_READS_A_SECOND - time.monotonic()))
        yield trace[start:start + BATCH]


def cache_misses(program: str, values: Sequence[bytes], trace: Sequence[int]) -> float:
    """As a percentage, after the first third. Each miss is stored."""
    misses = []
    with running(program) as server, contextlib.closing(Connection(server)) as connection:
        connection.ask([b"CONFIG SET maxmemory 16mb maxmemory-policy allkeys-lfu".split()])
        for numbers in paced_batches(trace):
            found = connection.ask([(b"GET", key_of(number)) for number in numbers])
            if any(value not in (None, values[number]) for number, value in zip(numbers, found)):
                raise SystemExit(f"{program} changed a value")
            missing = [number for number, value in zip(numbers, found) if value is None]
            connection.ask([(b"SET", key_of(number), values[number]) for number in missing])
            misses.append(len(missing))
    counted = misses[len(misses) // 3:]
    return 100 * sum(counted) / (len(counted) * BATCH)


def records(programs: Sequence[str]) -> None:
    """Dunlin is the last of the programs. Each kind of data gets fresh servers."""
    packages = corpora.package_records()
    texts = corpora.as_json(packages)
    print_heading("Real data", ["data", "gain", "cost"])
    store_and_read(programs, "JSON records", as_strings(texts), "GET", with_copies=True)
    store_and_read(programs, "the records as hashes", as_hashes(packages), "HGETALL", with_copies=True)
    store_and_read(programs, "the records as pickles", as_strings(corpora.as_pickles(packages)), "GET")
    store_and_read(programs, "HTML pages", as_strings(corpora.html_pages()), "GET")
    store_and_read(programs, "Python code objects", as_strings(corpora.code_objects()), "GET")
    store_and_read(programs, "random bytes", as_strings(corpora.random_bytes(60_000, 840)), "GET")
    if texts:
        weights = list(itertools.accumulate(rank**-0.99 for rank in range(1, len(texts) + 1)))
        trace = random.Random(1).choices(range(len(texts)), cum_weights=weights, k=CACHE_READS)
        add_row("JSON records in 16 MiB: misses (%)", [cache_misses(each, texts, trace) for each in programs], ".1f")
