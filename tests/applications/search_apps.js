// Usage: node search_apps.js PORT
import assert from "node:assert/strict";
import { Embeddings } from "@langchain/core/embeddings";
import { RedisSaver } from "@langchain/langgraph-checkpoint-redis";
import { RedisVectorStore } from "@langchain/redis";
import { createClient } from "redis";
import { Client, Repository, Schema } from "redis-om";

const url = `redis://127.0.0.1:${process.argv[2]}`;

async function useNodeRedis(RESP) {
  const redis = await createClient({ url, RESP }).connect();
  await redis.ft.create("books", { title: "TEXT", year: { type: "NUMERIC", SORTABLE: true } }, { PREFIX: "book:" });
  await redis.hSet("book:1", { title: "Walking the marsh", year: 1998 });
  await redis.hSet("book:2", { title: "Short walks", year: 2019 });
  const found = await redis.ft.search("books", "walk", { SORTBY: { BY: "year", DIRECTION: "DESC" } });
  assert.deepEqual(found.documents.map(({ id }) => id), ["book:2", "book:1"]);
  assert.equal(Number((await redis.ft.info("books")).num_docs), 2);
  const steps = [{ type: "GROUPBY", REDUCE: { type: "MAX", property: "@year", AS: "last" } }];
  assert.equal((await redis.ft.aggregate("books", "*", { STEPS: steps })).results[0].last, "2019");
  await redis.ft.dropIndex("books", { DD: true });
  await redis.close();
}

async function useRedisOm(dataStructure) {
  const client = await new Client().open(url);
  const fields = { artist: { type: "string" }, title: { type: "text" }, year: { type: "number", sortable: true },
                   genres: { type: "string[]" }, live: { type: "boolean" }, at: { type: "point" } };
  const albums = new Repository(new Schema(`album${dataStructure}`, fields, { dataStructure }), client);
  await albums.createIndex();
  await albums.save({ artist: "Ida & Per", title: "Salt Marshes", year: 1998, genres: ["folk", "sea songs"], live: true,
                      at: { longitude: 10.7, latitude: 59.9 } });
  await albums.save({ artist: "Siv", title: "Bread", year: 2019, genres: ["folk"], live: false });
  const years = async (search) => (await search.sortAscending("year").return.all()).map(({ year }) => year);
  assert.deepEqual(await years(albums.search().where("artist").equals("Ida & Per").and("live").true()), [1998]);
  assert.deepEqual(await years(albums.search().where("title").matches("marsh").or("year").gt(2000)), [1998, 2019]);
  assert.deepEqual(await years(albums.search().where("genres").does.not.contain("sea songs")), [2019]);
  assert.deepEqual(await years(albums.search().where("at").inRadius((c) => c.origin(10.7, 59.9).radius(1).km)), [1998]);
  await albums.dropIndex();
  await client.close();
}

class LetterCounts extends Embeddings {
  async embedQuery(text) {
    return [..."abcdefghijklmnopqrstuvwxyz"].map((letter) => text.split(letter).length - 1);
  }
  embedDocuments(texts) {
    return Promise.all(texts.map((text) => this.embedQuery(text)));
  }
}

async function useVectorStore() {
  const redisClient = await createClient({ url }).connect();
  const store = await RedisVectorStore.fromTexts(
    ["salt marsh", "wooden boat", "salt bread"], ["place", "craft", "food"].map((kind) => ({ note: `some ${kind} here` })),
    new LetterCounts({}), { redisClient, indexName: "notes" });
  assert.equal((await store.similaritySearch("wood boats", 1))[0].pageContent, "wooden boat");
  assert.equal((await store.similaritySearch("salt marsh", 1, ["food"]))[0].pageContent, "salt bread");
  await store.delete({ deleteAll: true });
  await redisClient.close();
}

async function useCheckpoints() {
  const saver = await RedisSaver.fromUrl(url);
  const thread = { configurable: { thread_id: "a-1", checkpoint_ns: "" } };
  for (const step of [1, 2]) {
    const checkpoint = { v: 4, id: `1ef-${step}`, ts: new Date(step).toISOString(), channel_values: { step },
                         channel_versions: { step }, versions_seen: {} };
    const saved = await saver.put(thread, checkpoint, { source: "loop", step, parents: {} }, { step });
    await saver.putWrites(saved, [["log", step]], "task");
  }
  const latest = await saver.getTuple(thread);
  assert.deepEqual([latest.checkpoint.channel_values, latest.pendingWrites], [{ step: 2 }, [["task", "log", 2]]]);
  const ids = [];
  for await (const { checkpoint } of saver.list(thread)) ids.push(checkpoint.id);
  assert.deepEqual(ids.sort(), ["1ef-1", "1ef-2"]);
  await saver.end();
}

for (const protocol of [2, 3]) await useNodeRedis(protocol);
await useVectorStore();
for (const dataStructure of ["HASH", "JSON"]) await useRedisOm(dataStructure);
await useCheckpoints();
