// Usage: node cluster_clients.js ioredis|node-redis PORT
// Increments counters all over a cluster until its input ends, and prints how many increments were acknowledged.
import assert from "node:assert/strict";
import { Cluster } from "ioredis";
import { createCluster } from "redis";

const [library, port] = process.argv.slice(2);
const COUNTERS = 500;

const cluster =
  library === "ioredis"
    ? new Cluster([{ host: "127.0.0.1", port: Number(port) }])
    : await createCluster({ rootNodes: [{ url: `redis://127.0.0.1:${port}` }] }).connect();
let isWanted = true;
process.stdin.on("end", () => (isWanted = false)).resume();

let acknowledged = 0;
do {
  const round = acknowledged / COUNTERS + 1;
  for (let counter = 0; counter < COUNTERS; counter++, acknowledged++) {
    assert.equal(await cluster.incr(`${library}:${counter}`), round);
  }
  if (round === 1) console.log("writing");
} while (isWanted);

const [set, get] = [`{${library}}a`, `{${library}}b`];
assert.equal((await cluster.multi().set(set, "1").get(get).exec()).length, 2);
console.log(acknowledged);
await (library === "ioredis" ? cluster.quit() : cluster.close());
