// Digests of the data that do not depend on encodings. They equal those of Redis for the same data, so that
// a move between the two can be verified.

#include <array>
#include <bit>

#include "dunlin/admin/debug_data.h"
#include "dunlin/base/digest.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/engine.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/keyspace/value_dispatch.h"

namespace dunlin {
namespace {

class Digest {
 public:
  /// For the parts of something that has no order.
  void add_unordered(Element part) {
    NumberText scratch;
    const Sha1 hashed = sha1_of(part.text(scratch));
    for (size_t i = 0; i < bytes_.size(); ++i) bytes_[i] ^= hashed[i];
  }
  void add(Element part) {
    add_unordered(part);
    bytes_ = sha1_of(view());
  }
  void add_code(uint32_t code) {
    std::array<char, sizeof code> big_endian{};
    store(big_endian.data(), std::byteswap(code));
    add(std::string_view(big_endian.data(), big_endian.size()));
  }

  std::string_view view() const { return {reinterpret_cast<const char*>(bytes_.data()), bytes_.size()}; }
  std::string hex() const { return hex_of(bytes_); }

 private:
  Sha1 bytes_{};
};

Digest digest_of_pair(Element first, Element second) {
  Digest pair;
  pair.add(first);
  pair.add(second);
  return pair;
}

void digest_value(Digest& digest, const String& string) { digest.add(string.view()); }

void digest_value(Digest& digest, const List& list) {
  list.walk(ListEnd::kFront, 0, list.size(), [&digest](Element element) {
    digest.add(element);
    return true;
  });
}

void digest_value(Digest& digest, const Set& set) {
  set.for_each([&digest](Element member) { digest.add_unordered(member); });
}

void digest_value(Digest& digest, const ZSet& set) {
  set.for_each([&digest](Element member, double score) {
    digest.add_unordered(digest_of_pair(member, NumberText(score).view()).view());
  });
}

void digest_value(Digest& digest, const Hash& hash) {
  hash.for_each_timed([&digest](Element field, Element value, UnixMillis deadline) {
    Digest pair = digest_of_pair(field, value);
    if (deadline != kNever) pair.add_unordered("!!hexpire!!");
    digest.add_unordered(pair.view());
  });
}

void digest_value(Digest& digest, const Stream& stream) {
  stream.walk({}, Direction::kUp, [&digest](const StreamEntry& entry) {
    digest.add(Element(fmt::format("{}.{}", entry.id().ms, entry.id().seq)));
    entry.for_each([&digest](Element text) { digest.add(text); });
    return true;
  });
}

/// Tells that there is a deadline, but not which.
void digest_entry(Digest& digest, const Entry& entry) {
  constexpr uint32_t kStreamCode = 6;  // Redis numbers its modules before its streams
  digest.add_code(entry.type() == ValueType::kStream ? kStreamCode : static_cast<uint32_t>(entry.type()));
  if (entry.holds_object()) {
    visit_value(entry, [&digest](const auto& value) { digest_value(digest, value); });
  } else {
    digest.add(entry.string());
  }
  if (entry.has_deadline()) digest.add_unordered("!!expire!!");
}

Status debug_digest(Call& call) {
  Digest all;
  for (const Database& db : call.engine().keyspace) {
    if (db.table().empty()) continue;
    all.add_code(db.index());
    db.table().for_each([&all](const Entry& entry) {
      Digest one;
      one.add(entry.key());
      digest_entry(one, entry);
      all.add_unordered(one.view());
    });
  }
  return call.reply().simple(all.hex());
}

Status debug_digest_value(Call& call) {
  call.reply().array(call.size() - 2);
  for (size_t i = 2; i < call.size(); ++i) {
    Digest digest;
    if (const Entry* entry = call.db().table().find(call.key(i))) digest_entry(digest, *entry);
    call.reply().simple(digest.hex());
  }
  return {};
}

}  // namespace

void add_debug_digest_actions(Engine& engine) {
  engine.debug_actions.push_back({"digest", 2, debug_digest, "", "Sum up all the data in 40 hex digits."});
  engine.debug_actions.push_back(
      {"digest-value", -2, debug_digest_value, "[key ...]", "The same for each key's value."});
}

}  // namespace dunlin
