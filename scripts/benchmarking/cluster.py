"""One node that serves every slot, beside peers in the same mode."""

import contextlib
import time
from collections.abc import Sequence
from functools import partial

from benchmarking.comparison import Comparison
from benchmarking.server import KEY, VALUE, Server, Work, free_port, running

WORK = [
    Work("GET", f"GET {KEY}"),
    Work("SET", f"SET {KEY} {VALUE}"),
    Work("SET with a TTL", f"SET {KEY} {VALUE} EX 10000"),
    Work("SET, all keys in one slot", f"SET {{tag}}{KEY} {VALUE}"),
]


def compare(programs: Sequence[str], keys: int, rounds: int) -> None:
    with contextlib.ExitStack() as stack:
        servers = []
        for program in programs:
            flags = ["--cluster-enabled", "yes", "--cluster-port", str(free_port())]
            servers.append(stack.enter_context(running(program, flags=flags)))
            servers[-1].cli("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
        while not all("cluster_state:ok" in server.cli("CLUSTER", "INFO") for server in servers):
            time.sleep(0.1)
        sizes = [server.fill(keys) for server in servers]
        comparison = Comparison(servers, rounds)
        comparison.start_table("In cluster mode, at saturation")
        for work in WORK:
            comparison.add_row(work.name, partial(Server.measure, work=work, keys=keys))
        print(f"\nResident bytes a key: {' / '.join(f'{size:.0f}' for size in sizes)}.")
