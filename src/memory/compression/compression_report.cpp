// The members of Compression behind INFO and DEBUG COMPRESSION.

#include "dunlin/engine/call.h"
#include "dunlin/memory/compression/compression.h"

namespace dunlin {

CompressionFigures Compression::figures() const {
  const CompressionLedger& ledger = compressor_.ledger();
  return {.values = ledger.values,
          .plain_bytes = ledger.plain_bytes,
          .stored_bytes = ledger.stored_bytes,
          .overhead_bytes = compressor_.overhead_bytes(),
          .dictionaries = ledger.dictionaries,
          .name_lists = ledger.name_lists};
}

void Compression::add_info() {
  listeners_.add(parts_.info[InfoSection::kMemory], [this](InfoWriter& out) {
    const CompressionFigures now = figures();
    out.add("compression_running", on_turn_ending_.active());
    out.add("compression_values", now.values);
    out.add("compression_plain_bytes", now.plain_bytes);
    out.add("compression_stored_bytes", now.stored_bytes);
    out.add("compression_overhead_bytes", now.overhead_bytes);
    out.add("compression_saved_bytes", now.saved_bytes());
    out.add("compression_dictionaries", now.dictionaries);
    out.add("compression_name_lists", now.name_lists);
  });
  listeners_.add(parts_.info[InfoSection::kStats], [this](InfoWriter& out) {
    out.add("compression_compressed", stats_.compressed);
    out.add("compression_expanded", expansion_.stats.expanded);
    out.add("compression_hits", expansion_.stats.uses);
    out.add("compression_dictionaries_learnt", compressor_.stats.dictionaries_learnt);
    out.format("compression_loop_seconds", "{:.6f}", ticks_to_micros(stats_.on_the_loop) / 1e6);
    out.format("compression_thread_seconds", "{:.6f}", ticks_to_micros(compressor_.stats.off_the_loop) / 1e6);
  });
  listeners_.add(parts_.events.reset_stats, [this] {
    stats_ = {};
    expansion_.stats = {};
    compressor_.stats = {};
  });
}

void Compression::add_debug_action() {
  parts_.debug_actions.push_back(
      {.name = "compression",
       .arity = 3,
       .run = [this](Call& call) { return debug(call); },
       .syntax = "<NOW|ALWAYS|USUAL>",
       .summary =
           "Compress all that shrinks at once; or each value after every write, whatever it gains; or not."});
}

Status Compression::debug(Call& call) {
  const bool always = call.is(2, "ALWAYS");
  if (!always && !call.is(2, "NOW") && !call.is(2, "USUAL")) return errors::kSyntax;
  if (!enabled_) return Error("ERR value-compression is off");
  if (call.is(2, "NOW")) {
    compress_everything();
  } else {
    on_modified_.set_active(always);
    on_request_done_.set_active(always);
    expansion_.when = always ? Expansion::When::kNever : Expansion::When::kUsedOften;
  }
  return call.reply().ok();
}

// A second pass brings the dictionary to the values that it was learnt from.
void Compression::compress_everything() {
  abandon_round();
  const auto is_wanted = [this](const Entry& entry) { return compressor_.could_shrink(entry); };
  KeyWalk walk;
  for (int passes = 0; passes < 2;) {
    const auto batch = compressor_.new_batch();
    const auto take = [&](int table, const Entry& entry) { compressor_.add(*batch, table, entry); };
    bool ends_pass = false;
    while (!ends_pass && !batch->is_full()) ends_pass = walk.step(tables_, is_wanted, take);
    if (ends_pass) ++passes;
    if (!batch->empty()) compressor_.encode_now(*batch);
    while (!batch->is_installed()) batch->install_next(tables_);
    stats_.compressed += batch->newly_compressed();
  }
}

void Compression::compress_changed_keys() {
  if (changed_keys_.empty()) return;
  const auto batch = compressor_.new_batch(CompressionBatch::Keep::kAll);
  for (const auto& [table, key] : std::exchange(changed_keys_, {})) {
    if (const Entry* entry = tables_[table].find({key})) compressor_.add(*batch, table, *entry);
  }
  compressor_.encode_roughly(*batch);
  while (!batch->is_installed()) batch->install_next(tables_);
  stats_.compressed += batch->newly_compressed();
}

}  // namespace dunlin
