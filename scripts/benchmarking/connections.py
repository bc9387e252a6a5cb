"""The tables about the way to the server: TLS, large values, no io_uring, sleeping clients and a paced load."""

import statistics
import subprocess
import tempfile
from functools import partial

from benchmarking.comparison import Comparison, gains_text, print_heading, print_row
from benchmarking.server import KEY, VALUE, Load, Server, Work, free_port

PACED_SECONDS = 3


def open_tls_ports(comparison: Comparison) -> dict[Server, int]:
    """Leaves out a server that was built without TLS."""
    ports = {}
    with tempfile.TemporaryDirectory() as folder:
        making = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=localhost"
        subprocess.run(making.split(), cwd=folder, capture_output=True, check=True)
        settings = ["tls-cert-file", f"{folder}/cert", "tls-key-file", f"{folder}/key", "tls-auth-clients", "no"]
        for server in comparison.servers:
            port = free_port()
            if server.cli("CONFIG", "SET", *settings, "tls-port", port) == "OK":
                ports[server] = port
    return ports


def transport(comparison: Comparison, keys: int) -> None:
    ports = open_tls_ports(comparison)
    comparison.start_table("TLS and large values")
    for name, pipeline, requests in (("TLS GET", 16, 300_000), ("TLS GET, no pipeline", 1, 60_000)):
        flags = f"--tls --insecure -r {keys} -P {pipeline} GET {KEY}"
        if len(ports) == len(comparison.servers):
            comparison.add_row(name, lambda server: server.benchmark(requests, flags, ports[server]))
    for size, count, requests in ((100_000, 1000, 5000), (1_000_000, 100, 1000)):
        for command in ("SET", "GET"):
            flags = f"-t {command} -d {size} -r {count}"
            comparison.add_row(f"{command} of {size // 1000:,} kB, no pipeline",
                               lambda server: server.benchmark(requests, flags))
    if len(ports) < len(comparison.servers):
        print("\nThe TLS rows are left out, since a server refused the TLS settings.")


def without_io_uring(comparison: Comparison, keys: int) -> None:
    """As under Docker's default seccomp profile."""
    ours = comparison.servers[-1]
    if ours.cli("CONFIG", "SET", "io-uring", "no") != "OK":
        raise SystemExit("io-uring could not be turned off")
    comparison.start_table("Without io_uring, at saturation")
    for suffix, pipeline, requests in (("", 16, 400_000), (", no pipeline", 1, 40_000)):
        for name, command in (("GET", f"GET {KEY}"), ("SET", f"SET {KEY} {VALUE}")):
            work = Work(name + suffix, command, pipeline, requests)
            comparison.add_row(work.name, partial(Server.measure, work=work, keys=keys))
    ours.cli("CONFIG", "SET", "io-uring", "yes")


def defaults(comparison: Comparison) -> None:
    columns = ["clients", "gain in requests", "gain in server CPU", "requests a second", "p50 (ms)", "p99 (ms)"]
    print_heading("redis-benchmark's defaults", columns)
    for clients, requests in ((50, 100_000), (4, 40_000), (1, 20_000)):
        rounds = comparison.measure(lambda server: server.benchmark(requests, f"-t SET -c {clients}"))
        gains = [rounds.gains(lambda sample: 1 / sample.per_second), rounds.gains(lambda sample: sample.cpu_ns)]
        print_row([str(clients), *map(gains_text, gains), *map(rounds.medians, ("per_second", "p50_ms", "p99_ms"))])


def paced(comparison: Comparison, keys: int) -> None:
    """Every server gets the same rates: shares of what the slowest can serve."""
    flat_out = Work("capacity", f"GET {KEY}", 1, 100_000)
    rounds = comparison.measure(partial(Server.measure, work=flat_out, keys=keys, load=Load.SATURATING))
    capacity = min(statistics.median(sample.per_second for sample in side) for side in zip(*rounds.samples))
    columns = ["share of capacity", "requests a second", "gain in p50", "gain in p99", "p50 (ms)", "p99 (ms)"]
    print_heading("A paced load", columns)
    for share in (0.1, 0.5):
        rate = round(capacity * share)
        work = Work("paced", flat_out.command, 1, rate * PACED_SECONDS, rate=rate)
        rounds = comparison.measure(partial(Server.measure, work=work, keys=keys))
        gains = [rounds.gains(lambda sample: sample.p50_ms), rounds.gains(lambda sample: sample.p99_ms)]
        print_row([f"{share:.0%}", f"{rate:,}", *map(gains_text, gains), *map(rounds.medians, ("p50_ms", "p99_ms"))])
