// Usage: node node_clients.js PORT PROTOCOL
import assert from "node:assert/strict";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import Redis from "ioredis";
import { createClient } from "redis";

const [port, protocol] = process.argv.slice(2).map(Number);
const host = "127.0.0.1";

async function useIoredis() {
  const redis = new Redis({ host, port, protocol });
  assert.match(await redis.client("INFO"), new RegExp(` resp=${protocol} `));
  const replies = await redis.multi().set("n", 1).incr("n").hset("h", { a: "1" }).hgetall("h").exec();
  assert.deepEqual(replies.map(([, reply]) => reply), ["OK", 2, 1, { a: "1" }]);
  redis.defineCommand("twice", { numberOfKeys: 1, lua: "return redis.call('GET', KEYS[1]) * 2" });
  assert.equal(await redis.twice("n"), 4);
  assert.deepEqual((await redis.scanStream({ count: 1 }).toArray()).flat().sort(), ["h", "n"]);

  const listener = redis.duplicate();
  await listener.subscribe("news");
  const heard = once(listener, "message");
  assert.equal(await redis.publish("news", "hello"), 1);
  assert.deepEqual(await heard, ["news", "hello"]);
  await Promise.all([redis.quit(), listener.quit()]);
}

async function useNodeRedis() {
  const options = { socket: { host, port }, RESP: protocol };
  const writer = await createClient(options).connect();
  await writer.zAdd("z", [{ score: 1.5, value: "a" }]);
  assert.deepEqual(await writer.zRangeWithScores("z", 0, -1), [{ value: "a", score: 1.5 }]);
  assert.equal(await writer.blPop("nothing", 0.01), null);
  if (protocol === 3) {
    const cached = await createClient({ ...options, clientSideCache: { maxEntries: 10 } }).connect();
    await writer.set("k", "old");
    assert.deepEqual([await cached.get("k"), await cached.get("k")], ["old", "old"]);
    assert.equal(cached.clientSideCache.stats().hitCount, 1);
    await writer.set("k", "new");
    while ((await cached.get("k")) !== "new") await sleep(1);
    await cached.close();
  }
  await writer.close();
}

await useIoredis();
await useNodeRedis();
