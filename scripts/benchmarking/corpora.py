"""Real data that Debian's packages put on a machine. A kind whose package is missing comes out empty."""

import json
import pickle
import random
import subprocess
from pathlib import Path

Record = dict[str, str | int]
NUMBER_FIELDS = ("Size", "Installed-Size")


def package_records() -> list[Record]:
    """The package index, which `apt-get update` fills: about 63,000 records, shuffled."""
    by_name: dict[str, Record] = {}
    for block in subprocess.check_output(["apt-cache", "dumpavail"], text=True).split("\n\n"):
        fields = dict(line.partition(": ")[::2] for line in block.replace("\n ", " ").splitlines())
        if "Package" in fields:
            by_name[fields["Package"]] = {
                name.replace("-", "_"): int(text) if name in NUMBER_FIELDS else text for name, text in fields.items()
            }
    records = [by_name[name] for name in sorted(by_name)]
    random.Random(1).shuffle(records)
    return records


def as_json(records: list[Record]) -> list[bytes]:
    return [json.dumps(record, separators=(",", ":"), ensure_ascii=False).encode() for record in records]


def as_pickles(records: list[Record]) -> list[bytes]:
    """As Django's cache stores them."""
    return [pickle.dumps(record) for record in records]


def files(folder: str, pattern: str) -> list[bytes]:
    return [path.read_bytes() for path in sorted(Path(folder).glob(pattern))]


def html_pages() -> list[bytes]:
    """PostgreSQL's manual, from postgresql-doc."""
    return files("/usr/share/doc", "postgresql-doc-*/html/*.html")


def code_objects() -> list[bytes]:
    """Python's standard library, as `marshal` serialised it."""
    return files("/usr/lib", "python3.*/**/*.pyc")


def random_bytes(count: int, size: int) -> list[bytes]:
    source = random.Random(1)
    return [source.randbytes(size) for _ in range(count)]
