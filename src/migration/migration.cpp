#include "dunlin/migration/migration.h"

#include <algorithm>
#include <climits>
#include <unordered_set>

#include "dunlin/engine/call.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/persistence/rdb/payload.h"

namespace dunlin {
namespace {

constexpr size_t kMostKeptLinks = 64;
constexpr int64_t kLinkIdleMillis = 10'000;
constexpr size_t kMigrateKeyIndex = 3;
constexpr size_t kFirstMigrateOption = 6;

struct MigrateOptions {
  bool copy = false;
  bool replace = false;
  /// The arguments of AUTH.
  Args credentials;
  size_t first_key = kMigrateKeyIndex;
  size_t key_count = 1;
};

Result<MigrateOptions> parse_migrate_options(Args args) {
  MigrateOptions options;
  for (size_t i = kFirstMigrateOption; i < args.size(); ++i) {
    const auto is = [&](std::string_view keyword) { return equals_ignoring_case(args[i], keyword); };
    if (is("COPY")) {
      options.copy = true;
    } else if (is("REPLACE")) {
      options.replace = true;
    } else if (const size_t words = is("AUTH") ? 1 : 2;
               (is("AUTH") || is("AUTH2")) && i + words < args.size()) {
      options.credentials = args.subspan(i + 1, words);
      i += words;
    } else if (!is("KEYS")) {
      return errors::kSyntax;
    } else if (!args[kMigrateKeyIndex].empty()) {
      return Error("ERR When using MIGRATE KEYS option, the key argument must be set to the empty string");
    } else {
      options.first_key = i + 1;
      options.key_count = args.size() - options.first_key;
      break;
    }
  }
  return options;
}

void find_migrate_keys(Args args, KeyUses& uses) {
  const MigrateOptions options = parse_migrate_options(args).value_or(MigrateOptions());
  for (size_t i = 0; i < options.key_count; ++i)
    uses.push_back({options.first_key + i, kRw | kAccess | kDelete});
}

bool is_migrate_secret(const Call& call, size_t index) {
  return call.follows(index, "AUTH", 1) || call.follows(index, "AUTH2", 2);
}

/// One MIGRATE on an open link. A key is deleted here only once the target has accepted it.
class KeyTransfer {
 public:
  KeyTransfer(Call& call, const MigrateOptions& options, MigrationLink& link)
      : call_(call), options_(options), link_(link) {}

  /// An error means that the link is broken.
  Status run(int64_t database, std::span<const Entry* const> entries, bool uses_lzf) {
    Status outcome = prepare(database);
    if (!outcome || !refusal_) return outcome;
    const std::string_view restore = call_.keyspace().is_clustered ? "RESTORE-ASKING" : "RESTORE";
    for (const Entry* entry : entries) {
      const int64_t ttl = entry->has_deadline() ? std::max<int64_t>(entry->deadline() - call_.now(), 1) : 0;
      const std::string payload = rdb::dump_value(*entry, uses_lzf);
      const Element words[] = {restore, entry->key(), Element(ttl), std::string_view(payload), "REPLACE"};
      if (outcome = send(std::span(words).first(options_.replace ? 5 : 4)); !outcome) return outcome;
    }
    for (const Entry* entry : entries) {
      const auto accepted = DUNLIN_TRY(receive());
      if (accepted && !options_.copy) moved_.emplace_back(entry->key());
    }
    return {};
  }

  void delete_moved_keys() {
    std::vector<Element> effect{"DEL"};
    for (const std::string_view key : moved_) {
      call_.db().remove(key);
      effect.emplace_back(key);
    }
    if (!moved_.empty()) call_.propagate(effect);
  }

  /// The target's first error.
  const Status& refusal() const { return refusal_; }

 private:
  /// Waits for these replies, so that no key is sent to the wrong database.
  Status prepare(int64_t database) {
    if (!options_.credentials.empty()) {
      std::vector<Element> words{"AUTH"};
      words.insert(words.end(), options_.credentials.begin(), options_.credentials.end());
      if (Status asked = ask(words); !asked || !refusal_) return asked;
    }
    if (link_.database == database) return {};
    Status asked = ask(std::array<Element, 2>{"SELECT", Element(database)});
    link_.database = refusal_ ? database : -1;
    return asked;
  }

  Status ask(std::span<const Element> words) {
    DUNLIN_TRY(send(words));
    const auto accepted = receive();
    return accepted ? Status() : accepted.error();
  }

  Status send(std::span<const Element> words) {
    OutputBuffer request;
    Reply(request, Protocol::kResp2).bulk_array(words);
    return link_.send(request.take());
  }

  Result<bool> receive() {
    const auto line = DUNLIN_TRY(link_.receive_line());
    if (line.starts_with('+')) return true;
    if (refusal_)
      refusal_ = Error::format("ERR Target instance replied with error: {}",
                               line.substr(line.starts_with('-') ? 1 : 0));
    return false;
  }

  Call& call_;
  const MigrateOptions& options_;
  MigrationLink& link_;
  std::vector<std::string> moved_;
  Status refusal_;
};

std::vector<const Entry*> find_entries_to_migrate(const Call& call, const MigrateOptions& options) {
  std::vector<const Entry*> entries;
  std::unordered_set<const Entry*> seen;
  for (size_t i = 0; i < options.key_count; ++i) {
    const Entry* entry = call.db().find_to_read(call.key(options.first_key + i));
    if (entry && seen.insert(entry).second) entries.push_back(entry);
  }
  return entries;
}

}  // namespace

Migration::Migration(const Parts& parts, Storage& storage) : parts_(parts), storage_(storage) {
  static constexpr Command kCommands[] = {
      {.name = "migrate",
       .run = with<&Migration::migrate>,
       .arity = -6,
       .flags = kWrite | kReachesOut,
       .keys = {key_at(kMigrateKeyIndex, kRw | kAccess | kDelete),
                keys_after("KEYS", -2, kRw | kAccess | kDelete | kIncomplete, -1)},
       .find_keys = find_migrate_keys,
       .is_secret = is_migrate_secret,
       .categories = kCatKeyspace | kCatDangerous,
       .tips = "nondeterministic_output",
       .syntax = "host port <key|\"\"> destination-db timeout [COPY] [REPLACE] "
                 "[AUTH password|AUTH2 username password] [KEYS key [key ...]]",
       .summary = "Move keys to another server."},
  };
  parts.commands.add(Group::kGeneric, kCommands, this);
  listeners_.add(parts.events.tick, [this] {
    const UnixMillis idle_since = parts_.keyspace.now - kLinkIdleMillis;
    std::erase_if(links_, [idle_since](const auto& each) { return each.second.last_used < idle_since; });
  });
  listeners_.add(parts.info[InfoSection::kStats],
                 [this](InfoWriter& out) { out.add("migrate_cached_sockets", links_.size()); });
}

Status Migration::migrate(Call& call) {
  constexpr int kDefaultTimeoutMillis = 1000;
  const auto options = DUNLIN_TRY(parse_migrate_options(call.args()));
  const auto timeout = DUNLIN_TRY(call.integer(5));
  const auto database = DUNLIN_TRY(call.integer(4));
  const std::vector<const Entry*> entries = find_entries_to_migrate(call, options);
  if (entries.empty()) return call.reply().simple("NOKEY");

  const Address address(call.arg(1), call.arg(2));
  auto link = DUNLIN_TRY(take_link(
      address, timeout <= 0 ? kDefaultTimeoutMillis : static_cast<int>(std::min<int64_t>(timeout, INT_MAX))));
  KeyTransfer transfer(call, options, link);
  Status outcome = transfer.run(database, entries, storage_.rdb.uses_lzf());
  transfer.delete_moved_keys();
  if (outcome) keep_link(address, std::move(link));
  if (!transfer.refusal()) return transfer.refusal();
  return outcome ? call.reply().ok() : outcome;
}

Result<MigrationLink> Migration::take_link(const Address& address, int timeout_millis) {
  const Tls* tls = tls_ && tls_->settings.for_cluster ? tls_ : nullptr;
  auto kept = links_.extract(address);
  Result<MigrationLink> link =
      kept && !kept.mapped().is_stale()
          ? Result<MigrationLink>(std::move(kept.mapped()))
          : MigrationLink::connect(address.first, address.second, timeout_millis, tls);
  if (link) link->timeout_millis = timeout_millis;
  return link;
}

void Migration::keep_link(const Address& address, MigrationLink link) {
  if (links_.size() == kMostKeptLinks)
    links_.erase(
        std::ranges::min_element(links_, {}, [](const auto& each) { return each.second.last_used; }));
  link.last_used = parts_.keyspace.now;
  links_.emplace(address, std::move(link));
}

}  // namespace dunlin
