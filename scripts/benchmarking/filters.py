"""The table of Bloom filters, beside Dunlin's own SET and GET."""

import statistics

from benchmarking.comparison import print_heading, print_row
from benchmarking.server import KEY, NUMBER, VALUE, Server, Work

ITEMS = 10_000_000
PREFIXES = 10  # how many items one request adds while the filters are filled
FILTERS = {"reserved": "reserved for its items", "grown": "grown from the default size"}


def fill(server: Server, rounds: int) -> None:
    server.cli("BF.RESERVE", "reserved", 0.01, ITEMS + rounds * Work.requests)
    items = " ".join(f"{prefix}:{NUMBER}" for prefix in range(PREFIXES))
    for key in FILTERS:
        server.send(f"BF.MADD {key} {items}", range(ITEMS // PREFIXES))


def table(server: Server, keys: int, rounds: int) -> None:
    """`server` holds `keys` strings."""
    fill(server, rounds)
    print_heading(f"Bloom filters of {ITEMS:,} items", ["work", "filter", "beside", "server CPU (ns)", "ratio"])
    setting, getting = Work("SET", f"SET {KEY} {VALUE}"), Work("GET", f"GET {KEY}")
    for key, description in FILTERS.items():
        for name, command, numbers, plain in (
            ("BF.EXISTS, present", "BF.EXISTS {key} 0:__rand_int__", ITEMS // PREFIXES, getting),
            ("BF.EXISTS, absent", "BF.EXISTS {key} no:__rand_int__", ITEMS, getting),
            ("BF.ADD, new", "BF.ADD {key} new{turn}:__rand_int__", 100 * ITEMS, setting),
        ):
            works = [Work(name, command.format(key=key, turn=turn), keys=numbers) for turn in range(rounds)]
            pairs = [(server.measure(work, keys).cpu_ns, server.measure(plain, keys).cpu_ns) for work in works]
            costs = " / ".join(f"{statistics.median(side):.0f}" for side in zip(*pairs))
            ratio = statistics.median(ours / theirs for ours, theirs in pairs)
            print_row([name, description, plain.name, costs, f"{ratio:.2f}"])
    server.cli("DEL", *FILTERS)
