"""The cluster clients of real libraries, unmodified, writing through a reshard and a manual failover."""

import contextlib
import logging
import random
import socket
import subprocess
import tempfile
import threading
import time
import unittest

import redis
from test_applications import HERE, PATIENCE, SERVER

COUNTERS = 500

logging.getLogger("redis.cluster").disabled = True  # it logs every redirection as an exception


def free_port_with_bus():
    while True:
        port = random.randrange(10_000, 20_000)
        with socket.socket() as client, socket.socket() as bus, contextlib.suppress(OSError):
            client.bind(("127.0.0.1", port))
            bus.bind(("127.0.0.1", port + 10_000))
            return port


class ClusterTest(unittest.TestCase):
    def setUp(self):
        self.ports = [self.start_node() for _ in range(6)]
        self.nodes = [self.enterContext(redis.Redis(port=port, decode_responses=True)) for port in self.ports]
        self.addresses = [f"127.0.0.1:{port}" for port in self.ports]
        self.manage("create", *self.addresses, "--cluster-replicas", "1")
        self.wait_for(lambda: all(node.cluster("info")["cluster_state"] == "ok" for node in self.nodes))
        self.wait_for(lambda: all(node.info().get("master_link_status") == "up" for node in self.nodes[3:]))

    def start_node(self):
        port = free_port_with_bus()
        folder = self.enterContext(tempfile.TemporaryDirectory())
        self.start(SERVER, "--bind", "127.0.0.1", "--port", port, "--dir", folder, "--cluster-enabled", "yes",
                   "--repl-diskless-sync-delay", 0, "--logfile", "log")
        self.wait_for(lambda: subprocess.run(["redis-cli", "-p", str(port), "ping"], capture_output=True).stdout)
        return port

    def start(self, *argv):
        process = self.enterContext(subprocess.Popen(
            [str(word) for word in argv], cwd=HERE, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True))
        self.addCleanup(process.kill)
        return process

    def manage(self, *words):
        subprocess.check_output(["redis-cli", "--cluster", *words, "--cluster-yes"], timeout=PATIENCE)

    def wait_for(self, condition):
        give_up = time.monotonic() + PATIENCE
        while not condition():
            self.assertLess(time.monotonic(), give_up)
            time.sleep(0.05)

    def test_no_acknowledged_write_is_lost(self):
        python = self.enterContext(redis.RedisCluster(host="127.0.0.1", port=self.ports[0]))
        replies = []
        done = threading.Event()

        def write():
            while not done.is_set():
                replies.extend(python.incr(f"redis-py:{counter}") for counter in range(COUNTERS))

        writer = threading.Thread(target=write, daemon=True)
        writer.start()
        others = {name: self.start("node", "cluster_clients.js", name, self.ports[0])
                  for name in ("ioredis", "node-redis")}
        for process in others.values():
            self.assertEqual(process.stdout.readline(), "writing\n")

        source, target = (node.execute_command("CLUSTER MYID") for node in self.nodes[:2])
        self.manage("reshard", self.addresses[0], "--cluster-from", source, "--cluster-to", target,
                    "--cluster-slots", "300")
        self.nodes[3].execute_command("CLUSTER", "FAILOVER")
        self.wait_for(lambda: self.nodes[3].info()["role"] == "master")
        offset = self.nodes[3].info()["master_repl_offset"]
        self.wait_for(lambda: self.nodes[3].info()["master_repl_offset"] > offset + 100 * COUNTERS)

        done.set()
        writer.join()
        self.assertEqual(replies, [index // COUNTERS + 1 for index in range(len(replies))])
        totals = {name: int(process.communicate(timeout=PATIENCE)[0]) for name, process in others.items()}
        for name, total in {"redis-py": len(replies), **totals}.items():
            counts = python.mget_nonatomic([f"{name}:{counter}" for counter in range(COUNTERS)])
            self.assertEqual(set(map(int, counts)), {total / COUNTERS}, name)
