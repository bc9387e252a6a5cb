// Usage: node node_json.js PORT PROTOCOL
import assert from "node:assert/strict";
import { createClient } from "redis";

const [port, protocol] = process.argv.slice(2).map(Number);
const client = await createClient({ socket: { host: "127.0.0.1", port }, RESP: protocol }).connect();
const { json } = client;

const user = { name: "Åsa", age: 41, score: 0.1, admin: false, pets: [{ kind: "cat" }, { kind: "dog" }], note: null };
assert.equal(await json.set("user", "$", user), "OK");
assert.equal(await json.set("user", "$", {}, { condition: "NX" }), null);
assert.deepEqual(await json.get("user"), user);
assert.deepEqual(await json.get("user", { path: "$.pets[?(@.kind=~'^d')].kind" }), ["dog"]);
assert.deepEqual(await json.get("user", { path: [".name", ".age"] }), { ".name": "Åsa", ".age": 41 });

assert.deepEqual(await json.numIncrBy("user", "$.age", 1), [42]);
assert.deepEqual(await json.numMultBy("user", "$.score", 5), [0.5]);
assert.deepEqual(await json.toggle("user", "$.admin"), [1]);
assert.deepEqual(await json.strAppend("user", " B", { path: "$.name" }), [6]);
assert.deepEqual(await json.strLen("user", { path: "$.name" }), [6]);

assert.deepEqual(await json.arrAppend("user", "$.pets", { kind: "eel" }, 7), [4]);
assert.deepEqual(await json.arrInsert("user", "$.pets", 0, "first"), [5]);
assert.deepEqual(await json.arrIndex("user", "$.pets", { kind: "eel" }), [3]);
assert.deepEqual(await json.arrPop("user", { path: "$.pets", index: 1 }), [{ kind: "cat" }]);
assert.deepEqual(await json.arrTrim("user", "$.pets", 1, 2), [2]);
assert.deepEqual(await json.arrLen("user", { path: "$.pets" }), [2]);

assert.equal(await json.merge("user", "$", { note: null, city: "Lund" }), "OK");
assert.deepEqual(await json.objKeys("user"), ["name", "age", "score", "admin", "pets", "city"]);
assert.equal(await json.objLen("user"), 6);
assert.deepEqual(await json.type("user", { path: "$.score" }), ["number"]);
assert.ok((await json.debugMemory("user")) > 0);
assert.equal(await json.clear("user", { path: "$.pets" }), 1);
assert.equal(await json.forget("user", { path: "$.city" }), 1);

assert.equal(await json.mSet([{ key: "other", path: "$", value: { age: 1 } }]), "OK");
assert.deepEqual(await json.mGet(["user", "none", "other"], "$.age"), [[42], null, [1]]);
assert.deepEqual(await client.multi().json.del("other").json.get("other").exec(), [1, null]);
await client.close();
