#include "dunlin/memory/compression/expansion.h"

#include "dunlin/containers/compressed_text.h"
#include "dunlin/engine/call.h"

namespace dunlin {
namespace {

/// Uses in quick succession that make a value hot, with memory to spare and without.
constexpr uint32_t kUsesToExpand = 8;
constexpr uint32_t kUsesToExpandWhenShort = 32;
constexpr size_t kMostHotKeys = 1024;
constexpr int64_t kExpansionMicros = 200;
constexpr size_t kSavedPerAllowedByte = 16;

}  // namespace

Expansion::Expansion(const Parts& parts, const MemoryLimit& limit)
    : parts_(parts),
      limit_(limit),
      on_turn_ending_(parts.events.turn_ending, [this] { expand_some(); }),
      on_call_done_(parts.events.call_done, [this](const Call& call, Ticks /*duration*/) {
        if (call.origin() == Origin::kScript) expand_some();
      }) {
  listeners_.add(parts.keyspace.signals.using_compressed,
                 [this](Database& db, Entry& entry) { note_use(db, entry); });
}

void Expansion::note_saving(size_t bytes) {
  allowance_ =
      limit_.is_near() ? std::min(allowance_ + bytes / kSavedPerAllowedByte, limit_.bytes() / 64) : 0;
}

void Expansion::note_use(const Database& db, Entry& entry) {
  const CompressedText* text = entry.compressed();
  if (!text) {
    entry.unmark_expanded();
    return;
  }
  ++stats.uses;
  if (when == When::kNever || DictResizeHold::active()) return;
  const AccessClock& clock = parts_.keyspace.access_clock;
  // Under LRM no stamp tells when a key was last read.
  const bool follows_closely =
      clock.is_lrm() || (clock.is_lfu() ? clock.idle_minutes(entry) == 0 : clock.idle_seconds(entry) <= 1);
  text->set_uses(follows_closely ? std::min(text->uses() + 1, CompressedText::kMaxUses) : 1);
  if (!is_hot(entry, *text) || hot_keys_.size() == kMostHotKeys) return;
  text->set_uses(0);
  hot_keys_.emplace_back(db.index(), entry.key());
  on_turn_ending_.set_active(true);
  on_call_done_.set_active(true);
}

bool Expansion::is_hot(const Entry& entry, const CompressedText& text) const {
  if (when == When::kUsed) return true;
  if (text.uses() < kUsesToExpand) return false;
  if (!limit_.is_near()) return true;
  // Under LFU, a key that is not hot would be compressed again at once.
  const AccessClock& clock = parts_.keyspace.access_clock;
  return text.uses() >= kUsesToExpandWhenShort &&
         (!clock.is_lfu() || clock.frequency(entry) >= kHotFrequency);
}

void Expansion::expand_some() {
  if (DictResizeHold::active()) hot_keys_.clear();
  const LatencyTimer timer(parts_.latency, "compression-cycle");
  for (const TimeBudget budget(kExpansionMicros); !hot_keys_.empty() && !budget.spent();
       hot_keys_.pop_front()) {
    Database& db = parts_.keyspace[hot_keys_.front().first];
    const Entry* entry = db.table().find({hot_keys_.front().second});
    if (!entry || !entry->compressed() || !try_to_afford(entry->compressed()->plain_bytes())) continue;
    const DecodingScope scope;
    db.change_form(entry->expanded());
    ++stats.expanded;
  }
  on_turn_ending_.set_active(!hot_keys_.empty());
  on_call_done_.set_active(!hot_keys_.empty());
  if (!hot_keys_.empty()) parts_.alarm.wake_at(parts_.keyspace.now);
}

bool Expansion::try_to_afford(size_t bytes) {
  if (!limit_.is_near(bytes)) return true;
  if (bytes > allowance_ || parts_.keyspace.access_clock.settings.policy == EvictionPolicy::kNoEviction)
    return false;
  allowance_ -= bytes;
  return true;
}

}  // namespace dunlin
