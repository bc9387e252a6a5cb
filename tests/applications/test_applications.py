"""Real clients and applications, unmodified, each at its usual job."""

import gc
import json
import os
import socket
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import redis

HERE = Path(__file__).resolve().parent
SERVER = os.environ.get("DUNLIN_SERVER", str(HERE.parent.parent / "build/dunlin-server"))
PATIENCE = 300


class ServerTest(unittest.TestCase):
    flags = []

    def setUp(self):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.url = f"redis://127.0.0.1:{self.port}"
        self.folder = self.enterContext(tempfile.TemporaryDirectory())
        self.redis = self.enterContext(redis.Redis.from_url(self.url))
        self.start_server()

    def start_server(self):
        self.server = self.start(SERVER, "--bind", "127.0.0.1", "--port", self.port, "--dir", self.folder, *self.flags)
        self.assertTrue(any("Ready to accept connections" in line for line in self.server.stdout))

    def start(self, *argv):
        process = subprocess.Popen([str(word) for word in argv], cwd=HERE, stdout=subprocess.PIPE, text=True)
        self.enterContext(process)
        self.addCleanup(process.kill)
        return process

    def output_of(self, *argv, feed=""):
        return subprocess.check_output([str(word) for word in argv], cwd=HERE, input=feed, text=True, timeout=PATIENCE)


class ClientTest(ServerTest):
    def test_redis_py(self):
        r = self.redis
        self.assertEqual(r.transaction(lambda p: (p.multi(), p.incr("n"), p.expire("n", 900)), "n"), [1, True])
        with r.lock("lock", timeout=900):
            self.assertFalse(r.lock("lock").acquire(blocking=False))
        r.xgroup_create("log", "readers", mkstream=True)
        entry = r.xadd("log", {"a": 1})
        self.assertEqual(r.xreadgroup("readers", "me", {"log": ">"}, block=9), [[b"log", [(entry, {b"a": b"1"})]]])
        self.assertEqual(r.info()["db0"]["keys"], 2)
        self.assertEqual(r.command()["mset"]["step_count"], 2)
        self.assertEqual(r.client_info()["db"], 0)

    def test_ioredis_and_node_redis(self):
        for protocol in (2, 3):
            self.redis.flushall()
            self.output_of("node", "node_clients.js", self.port, protocol)
            self.assertEqual(self.redis.zscore("z", "a"), 1.5)

    def test_node_redis_json(self):
        for protocol in (2, 3):
            self.redis.flushall()
            self.output_of("node", "node_json.js", self.port, protocol)
            self.assertEqual(self.redis.json().get("user", "$.age"), [42])

    def test_node_redis_filters(self):
        for protocol in (2, 3):
            self.redis.flushall()
            self.output_of("node", "node_filters.js", self.port, protocol)
            self.assertEqual(self.redis.execute_command("BF.CARD", "seen:copy"), 3)

    def test_object_mapper_vector_store_and_checkpoints(self):
        self.output_of("node", "search_apps.js", self.port)
        self.assertIn(b"checkpoints", self.redis.execute_command("FT._LIST"))

    def test_hiredis(self):
        self.output_of("cc", "hiredis.c", "-lhiredis", "-o", f"{self.folder}/hiredis")
        self.output_of(f"{self.folder}/hiredis", self.port)
        self.assertEqual(self.redis.llen("list"), 999)

    def test_phpredis(self):
        printed = json.loads(self.output_of("php", "phpredis.php", self.port))
        self.assertEqual(printed, [{"visits": 1}, [1, {"a": 1.5}, False]])


class ApplicationTest(ServerTest):
    def test_django_cache_and_sessions(self):
        from django.conf import settings
        settings.configure(SECRET_KEY="test",
                           CACHES={"default": {"BACKEND": "django_redis.cache.RedisCache", "LOCATION": self.url}})
        from django.contrib.sessions.backends.cache import SessionStore
        from django.core.cache import cache

        cache.set_many({"page:1": {"a": [1]}, "page:2": 5}, timeout=60)
        self.assertEqual(cache.incr("page:2"), 6)
        self.assertEqual(cache.get_many(["page:1", "page:3"]), {"page:1": {"a": [1]}})
        self.assertEqual(cache.delete_pattern("page:*"), 2)
        session = SessionStore()
        session["user"] = 7
        session.save()
        self.assertEqual(SessionStore(session.session_key)["user"], 7)

    def test_rq(self):
        import rq
        queue = rq.Queue(connection=self.redis)
        first = queue.enqueue("tasks.add", 1, 2)
        second = queue.enqueue("tasks.add", 3, 4, depends_on=first)
        broken = queue.enqueue("tasks.add", 1, "x")
        rq.Worker([queue], connection=self.redis).work(burst=True, logging_level="CRITICAL")
        self.assertEqual([first.return_value(), second.return_value(), broken.get_status()], [3, 7, "failed"])

    def test_celery(self):
        from celery import chord
        os.environ["QUEUE_URL"] = self.url
        import tasks
        tasks.celery.conf.update(broker_url=self.url, result_backend=self.url)
        self.start(sys.executable, "-m", "celery", "-A", "tasks", "worker", "--pool", "solo", "--without-mingle")
        self.addCleanup(gc.collect)  # results unsubscribe as they go, which needs the server
        result = chord(tasks.square.s(n) for n in range(10))(tasks.total.s())
        self.assertEqual(result.get(timeout=PATIENCE), 285)


class BullMqTest(ServerTest):
    flags = ["--appendonly", "yes", "--appendfsync", "always"]

    def test_no_job_is_lost_when_the_server_is_killed(self):
        jobs = self.start("node", "bullmq_jobs.js", self.port, 10_000)
        self.assertEqual(jobs.stdout.readline(), "halfway\n")
        self.server.kill()
        self.server.wait()
        self.start_server()
        self.assertEqual(jobs.wait(PATIENCE), 0)


class RedisCliTest(ServerTest):
    flags = ["--maxmemory-policy", "allkeys-lfu"]

    def cli(self, *words):
        return ["redis-cli", "-h", "127.0.0.1", "-p", self.port, *words]

    def setUp(self):
        super().setUp()
        feed = "".join(f"SET key:{n} {n}\r\n" for n in range(1000)) + "RPUSH long a b c\r\n"
        self.assertIn("errors: 0, replies: 1001", self.output_of(*self.cli("--pipe"), feed=feed))

    def test_scans(self):
        self.assertEqual(len(self.output_of(*self.cli("--scan", "--pattern", "key:1*")).split()), 111)
        self.assertRegex(self.output_of(*self.cli("--bigkeys")), r"Biggest +list found .*long.* has 3 items")
        self.assertRegex(self.output_of(*self.cli("--memkeys")), r"Biggest +list found .*long.* has \d+ bytes")
        for _ in range(1000):
            self.redis.get("key:7")
        self.assertRegex(self.output_of(*self.cli("--hotkeys")), r"summary -+\s+Sampled.*\s+hot key found .*key:7")

    def test_statistics(self):
        stat = self.start("stdbuf", "-oL", *self.cli("--stat"))
        self.assertEqual([stat.stdout.readline() for _ in range(3)][-1].split()[0], "1001")
        self.assertGreater(int(self.output_of(*self.cli("--latency", "--raw", "-i", "0.2")).split()[3]), 0)

    def test_rdb(self):
        self.redis.config_set("repl-diskless-sync-delay", 0)
        self.output_of(*self.cli("--rdb", f"{self.folder}/copy.rdb"))
        self.assertIn("1001 keys read", self.output_of("redis-check-rdb", f"{self.folder}/copy.rdb"))
