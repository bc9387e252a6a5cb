"""Full-text search against SQLite's FTS5, on the names and descriptions in Debian's package index.

Both stem, keep positions, rank by BM25 and return each hit's key. SQLite runs in this process, in memory, and indexes
all rows in one statement. Dunlin's figures are the CPU time of the server, the network included.
"""

import random
import re
import socket
import sqlite3
import subprocess
import time
from collections.abc import Callable, Sequence

from .server import Server, running

Record = tuple[str, str, str]
QUERIES = 500


def records_of(copies: int) -> list[Record]:
    found = {}
    for block in subprocess.check_output(["apt-cache", "dumpavail"], text=True).split("\n\n"):
        fields = dict(line.partition(": ")[::2] for line in block.replace("\n ", " ").splitlines())
        if "Package" in fields:
            found[fields["Package"]] = fields.get("Description", "")
    if not found:
        raise SystemExit("Debian's package index is empty: run apt-get update")
    records = [(f"p{copy}:{name}", name, text) for copy in range(copies) for name, text in sorted(found.items())]
    random.Random(1).shuffle(records)
    return records


def queries_of(records: list[Record], size: int) -> list[list[str]]:
    """Words that share a description, so that common words come as often as they do in the text."""
    chooser = random.Random(size)
    texts = (re.findall(r"\b[a-z]{4,}\b", text.lower()) for _, _, text in records[: QUERIES * 4])
    usable = ([word for word in words if word not in ("with", "that", "into", "this")] for words in texts)
    return [chooser.sample(words, size) for words in usable if len(words) >= size][:QUERIES]


def ask(server: Server, requests: Sequence[Sequence[str]]) -> float:
    """Sends them in pipelines of 100, and returns the server's CPU seconds."""
    start = server.cpu_ns()
    with socket.create_connection(("127.0.0.1", server.port)) as link, link.makefile("rb") as replies:
        for first in range(0, len(requests), 100):
            link.sendall(b"".join(
                b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(w.encode()), w.encode()) for w in words)
                for words in [*requests[first:first + 100], ["PING"]]))
            while (line := replies.readline()) != b"+PONG\r\n":
                if not line or line.startswith(b"-"):
                    raise SystemExit(f"the server replied {line!r}")
    return (server.cpu_ns() - start) / 1e9


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def measure_sqlite(records: list[Record], queries: list[list[list[str]]]) -> list[float]:
    db = sqlite3.connect(":memory:")
    db.execute("CREATE TABLE docs(key, name, text)")
    db.executemany("INSERT INTO docs VALUES (?, ?, ?)", records)
    (before,) = db.execute("PRAGMA page_count").fetchone()
    # Dunlin's index can find a document by its key, so SQLite's gets that ability too.
    build = cpu_seconds(lambda: db.executescript("""
        CREATE UNIQUE INDEX by_key ON docs(key);
        CREATE VIRTUAL TABLE words USING fts5(name, text, content=docs, tokenize=porter);
        INSERT INTO words(words) VALUES ('rebuild');"""))
    after, page_size = db.execute("SELECT * FROM pragma_page_count, pragma_page_size").fetchone()
    best = "SELECT rowid AS id, bm25(words) AS score FROM words WHERE words MATCH ? ORDER BY score LIMIT 10"
    select = f"SELECT key FROM ({best}) JOIN docs ON docs.rowid = id ORDER BY score"
    seconds = [cpu_seconds(lambda: [db.execute(select, [" ".join(words)]).fetchall() for words in some]) / len(some)
               for some in queries]
    return [build * 1e3, (after - before) * page_size / 1e6, *(each * 1e6 for each in seconds)]


def measure_dunlin(program: str, records: list[Record], queries: list[list[list[str]]]) -> list[float]:
    # Compressing the records would count as part of the build.
    with running(program, flags=["--value-compression", "no"]) as server:
        ask(server, [["HSET", key, "name", name, "text", text] for key, name, text in records])
        memory, start = server.info("used_memory"), server.cpu_ns()
        ask(server, ["FT.CREATE words SCHEMA name TEXT text TEXT".split()])
        while server.info("search_number_of_active_indexes_indexing"):
            time.sleep(0.1)
        build, size = server.cpu_ns() - start, server.info("used_memory") - memory
        seconds = [ask(server, [["FT.SEARCH", "words", " ".join(words), "NOCONTENT"] for words in some]) / len(some)
                   for some in queries]
    return [build / 1e6, size / 1e6, *(each * 1e6 for each in seconds)]


def compare(program: str, copies: int = 1) -> None:
    records = records_of(copies)
    queries = [queries_of(records, size) for size in (1, 2, 3)]
    names = ["building, ms", "index, MB", "top 10 for one word, µs", "for two words, µs", "for three words, µs"]
    print(f"\n| text search, {len(records):,} records | SQLite FTS5 | Dunlin | gain |\n| --- | --- | --- | --- |")
    for name, theirs, ours in zip(names, measure_sqlite(records, queries), measure_dunlin(program, records, queries)):
        print(f"| {name} | {theirs:.1f} | {ours:.1f} | {theirs / ours:.2f}x |")
