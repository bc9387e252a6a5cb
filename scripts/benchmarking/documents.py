"""The table about JSON documents: each figure stands beside that of Dunlin's own plain command."""

import contextlib
import itertools
import random
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from benchmarking import corpora
from benchmarking.comparison import print_heading, print_row
from benchmarking.records import BATCH, COOLING_SECONDS, Connection, Words, as_hashes, as_strings, key_of
from benchmarking.server import Server, running

EDITS = 20_000


@dataclass(frozen=True)
class Session:
    server: Server
    connection: Connection

    def cpu_ns(self, requests: Sequence[Words]) -> float:
        """For each request."""
        before = self.server.cpu_ns()
        for start in range(0, len(requests), BATCH):
            self.connection.ask(requests[start:start + BATCH])
        return (self.server.cpu_ns() - before) / len(requests)


@contextlib.contextmanager
def filled(program: str, writes: Sequence[Words]) -> Iterator[tuple[Session, int]]:
    """A server that compresses nothing, and its `used_memory` before the writes."""
    with running(program) as server, contextlib.closing(Connection(server)) as connection:
        server.cli("CONFIG", "SET", "value-compression", "no")
        session, empty = Session(server, connection), server.info("used_memory")
        session.cpu_ns(writes)
        yield session, empty


def add_row(name: str, target: float, ours: float, plain: float) -> None:
    print_row([name, f"{ours:,.0f} / {plain:,.0f}", f"{ours / plain:.2f}", f"{target:g}"])


def least_of(rounds: int, ours: Callable[[], float], plain: Callable[[], float]) -> tuple[float, float]:
    """They take turns. Noise only adds, so the least figure is the truest."""
    samples = [(ours(), plain()) for _ in range(rounds)]
    return min(sample[0] for sample in samples), min(sample[1] for sample in samples)


def compare_records(program: str, records: Sequence[corpora.Record], rounds: int) -> None:
    texts = corpora.as_json(list(records))
    keys = [key_of(number) for number in random.Random(1).sample(range(len(texts)), len(texts))]
    json_sets: list[Words] = [(b"JSON.SET", key_of(number), b"$", text) for number, text in enumerate(texts)]
    sets = as_strings(texts)

    def on_each_key(command: bytes, *rest: bytes) -> list[Words]:
        return [(command, key, *rest) for key in keys]

    with (filled(program, json_sets) as (documents, documents_empty), filled(program, sets) as (strings, strings_empty),
          filled(program, as_hashes(records)) as (hashes, _)):
        def compare_memory(name: str) -> None:
            add_row(name, 1, (documents.server.info("used_memory") - documents_empty) / len(keys),
                    (strings.server.info("used_memory") - strings_empty) / len(keys))

        def compare_cpu(name: str, target: float, ours: list[Words], other: Session, plain: list[Words]) -> None:
            add_row(name, target, *least_of(rounds, lambda: documents.cpu_ns(ours), lambda: other.cpu_ns(plain)))

        compare_memory("bytes of a record; as a string")
        compare_cpu("JSON.GET of a field; HGET (ns)", 1.5, on_each_key(b"JSON.GET", b"$.Section"),
                    hashes, on_each_key(b"HGET", b"Section"))
        compare_cpu("JSON.NUMINCRBY; HINCRBY (ns)", 1.5, on_each_key(b"JSON.NUMINCRBY", b"$.Size", b"1"),
                    hashes, on_each_key(b"HINCRBY", b"Size", b"1"))
        compare_cpu("JSON.SET of a record; SET (ns)", 3, json_sets, strings, sets)
        compare_cpu("JSON.GET of a record; GET (ns)", 3, on_each_key(b"JSON.GET"), strings, on_each_key(b"GET"))
        for session in (documents, strings):
            session.server.cli("CONFIG", "SET", "value-compression", "yes")
        time.sleep(COOLING_SECONDS)
        compare_memory("bytes of a cold record; as a cold string")


def compare_sizes(program: str, texts: Sequence[bytes], rounds: int, as_object: bool) -> None:
    """Each change gives a field of a random record another length."""
    def document_of(key: bytes, size: int) -> tuple[Words, list[Words]]:
        count = sum(total < size for total in itertools.accumulate(map(len, texts)))
        items = (b'"r%d":%s' % pair if as_object else pair[1] for pair in enumerate(texts[:count]))
        path = b"$.r%d.Section" if as_object else b"$[%d].Section"
        pick = random.Random(1).randrange
        return ((b"JSON.SET", key, b"$", (b"{%s}" if as_object else b"[%s]") % b",".join(items)),
                [(b"JSON.SET", key, path % pick(count), b'"%s"' % (b"s" * pick(12))) for _ in range(EDITS)])

    (large, large_edits), (small, small_edits) = document_of(b"large", 10**7), document_of(b"small", 10**4)
    with filled(program, [large, small]) as (session, _):
        add_row(f"a change in an {'object' if as_object else 'array'} of 10 MB; of 10 kB (ns)", 10,
                *least_of(rounds, lambda: session.cpu_ns(large_edits), lambda: session.cpu_ns(small_edits)))


def documents(program: str, rounds: int) -> None:
    records = corpora.package_records()
    print_heading("JSON documents", ["work; compared with", "cost", "ratio", "target"])
    if not records:
        print_row(["left out: run `apt-get update` first", "", "", ""])
        return
    compare_records(program, records, rounds)
    for as_object in (False, True):
        compare_sizes(program, corpora.as_json(records), rounds, as_object)
