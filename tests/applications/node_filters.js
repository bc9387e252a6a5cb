// Usage: node node_filters.js PORT PROTOCOL
import assert from "node:assert/strict";
import { createClient, RESP_TYPES } from "redis";

const [port, protocol] = process.argv.slice(2).map(Number);
const client = await createClient({ socket: { host: "127.0.0.1", port }, RESP: protocol }).connect();
const binary = client.withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer });

async function copyInChunks(family, from, to) {
  for (let piece = await family.scanDump(from, 0); piece.iterator !== 0; ) {
    await family.loadChunk(to, piece.iterator, piece.chunk);
    piece = await family.scanDump(from, piece.iterator);
  }
}

async function useBloomFilter({ bf }) {
  await bf.reserve("seen", 0.001, 2, { EXPANSION: 4 });
  assert.deepEqual([await bf.add("seen", "a"), await bf.add("seen", "a")], [true, false]);
  assert.deepEqual(await bf.mAdd("seen", ["a", "b"]), [false, true]);
  assert.deepEqual(await bf.insert("seen", ["c"], { NOCREATE: true }), [true]);
  assert.deepEqual([await bf.exists("seen", "c"), await bf.card("seen")], [true, 3]);
  assert.equal((await bf.info("seen"))["Number of filters"], 2);
  await copyInChunks(binary.bf, "seen", "seen:copy");
  assert.deepEqual(await bf.mExists("seen:copy", ["a", "c", "z"]), [true, true, false]);
}

async function useCuckooFilter({ cf }) {
  await cf.reserve("held", 100, { BUCKETSIZE: 4, MAXITERATIONS: 10, EXPANSION: 2 });
  assert.deepEqual([await cf.add("held", "a"), await cf.addNX("held", "a")], [true, false]);
  assert.deepEqual(await cf.insert("held", ["a", "b"]), [true, true]);
  assert.deepEqual((await cf.insertNX("held", ["b", "c"])).map(Number), [0, 1]);
  assert.deepEqual([await cf.count("held", "a"), await cf.del("held", "b")], [2, true]);
  assert.equal((await cf.info("held"))["Number of items deleted"], 1);
  await copyInChunks(binary.cf, "held", "held:copy");
  assert.deepEqual([await cf.exists("held:copy", "a"), await cf.exists("held:copy", "b")], [true, false]);
}

async function useCountMin({ cms }) {
  await cms.initByProb("hits", 0.001, 0.01);
  await cms.initByDim("sum", 2000, 7);
  assert.deepEqual(await cms.incrBy("hits", [{ item: "a", incrementBy: 5 }]), [5]);
  await cms.merge("sum", [{ name: "hits", weight: 3 }]);
  assert.deepEqual(await cms.query("sum", ["a", "b"]), [15, 0]);
  assert.deepEqual({ ...(await cms.info("sum")) }, { width: 2000, depth: 7, count: 15 });
}

async function useTopK({ topK }) {
  await topK.reserve("top", 2, { width: 1000, depth: 5, decay: 0.9 });
  await topK.add("top", ["a", "b", "b"]);
  assert.deepEqual(await topK.incrBy("top", { item: "c", incrementBy: 7 }), ["a"]);
  assert.deepEqual(await topK.listWithCount("top"), [{ item: "c", count: 7 }, { item: "b", count: 2 }]);
  assert.deepEqual([await topK.query("top", ["a", "b"]), await topK.count("top", "c")], [[false, true], [7]]);
  assert.deepEqual({ ...(await topK.info("top")) }, { k: 2, width: 1000, depth: 5, decay: 0.9 });
}

async function useTDigest({ tDigest }) {
  await tDigest.create("times", { COMPRESSION: 50 });
  assert.equal(await tDigest.min("times"), NaN);
  await tDigest.add("times", [1, 2, 3, 4]);
  await tDigest.merge("all", ["times"]);
  assert.deepEqual([await tDigest.quantile("all", [0.5]), await tDigest.cdf("all", [2.5])], [[3], [0.5]]);
  assert.deepEqual([await tDigest.rank("all", [3]), await tDigest.revRank("all", [3])], [[2], [1]]);
  assert.deepEqual([await tDigest.byRank("all", [0, 9]), await tDigest.byRevRank("all", [0])], [[1, Infinity], [4]]);
  assert.deepEqual([await tDigest.max("all"), await tDigest.trimmedMean("all", 0.25, 0.75)], [4, 2.5]);
  await tDigest.reset("times");
  assert.equal((await tDigest.info("times")).Observations, 0);
}

assert.ok((await client.moduleList()).some(({ name }) => name === "bf"));
for (const use of [useBloomFilter, useCuckooFilter, useCountMin, useTopK, useTDigest]) await use(client);
await client.close();
