// Usage: node bullmq_jobs.js PORT JOBS
// Works off the jobs, delayed and failing ones among them. Prints "halfway" for the caller to restart the server.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { Queue, Worker } from "bullmq";

const [port, total] = process.argv.slice(2).map(Number);
const connection = { host: "127.0.0.1", port, retryStrategy: () => 50 };
const queue = new Queue("work", { connection });
queue.on("error", () => {});
await queue.addBulk(
  Array.from({ length: total }, (_, n) => ({
    name: "square",
    data: { n },
    opts: { delay: n % 10 === 0 ? 500 : 0, attempts: 3, backoff: { type: "fixed", delay: 20 } },
  })),
);

const finished = new Set();
async function square({ data: { n }, attemptsMade }) {
  if (n % 7 === 0 && attemptsMade === 0) throw new Error("fails once");
  if (!finished.has(n) && finished.add(n).size === total / 2) console.log("halfway");
  return n * n;
}
// A job whose reply the restart swallowed is taken up again once its lock runs out.
const recovery = { lockDuration: 3000, stalledInterval: 1000, maxStalledCount: 10 };
const worker = new Worker("work", square, { connection, concurrency: 50, ...recovery });
worker.on("error", () => {});

while (finished.size < total || (await queue.getCompletedCount()) < total) await sleep(100);
const completed = await queue.getCompleted();
assert.equal(new Set(completed.map((job) => job.data.n)).size, total);
assert.ok(completed.every((job) => job.returnvalue === job.data.n ** 2));
assert.equal(await queue.getFailedCount(), 0);
await Promise.all([worker.close(), queue.close()]);
