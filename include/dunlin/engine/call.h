#pragma once

#include <algorithm>
#include <initializer_list>
#include <optional>
#include <string_view>

#include "dunlin/base/key_slot.h"
#include "dunlin/base/text.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/errors.h"
#include "dunlin/engine/request.h"
#include "dunlin/engine/typed_key.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

class Engine;
struct Wait;

inline constexpr std::string_view kRedacted = "(redacted)";

enum class Origin : uint8_t {
  kClient,
  kTransaction,
  kScript,
  kRetry,
  /// It will not run: someone asks whether the gates would admit it, so a refusal must leave no trace.
  kInquiry,
};

/// One run of a command: all that a handler needs. Arguments are numbered from the command's name, 0.
class Call {
 public:
  Call(Engine& engine, Keyspace& keyspace, Client& client, const Request& request, Origin origin)
      : engine_(engine), keyspace_(keyspace), client_(client), request_(request), origin_(origin) {}
  Call(Engine& engine, Client& client, const Request& request, Origin origin);
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;

  size_t size() const { return request_.args.size(); }
  std::string_view arg(size_t index) const { return request_.args[index]; }
  Args args(size_t from = 0) const { return request_.args.subspan(from); }
  /// Whether the argument is `keyword`, in any letter case.
  bool is(size_t index, std::string_view keyword) const { return equals_ignoring_case(arg(index), keyword); }
  /// Whether the argument is among the `count` after a `keyword`.
  bool follows(size_t index, std::string_view keyword, size_t count) const;
  /// As logs and monitors may show it: kRedacted if it could be a credential. It does not allocate.
  std::string_view loggable_arg(size_t index) const;
  HashedKey key(size_t index) const {
    const uint64_t hash = request_.hashes ? request_.hashes[index] : 0;
    return hash != 0 ? HashedKey(arg(index), hash) : HashedKey(arg(index));
  }

  Result<int64_t> integer(size_t index, ErrorText problem = errors::kNotInteger) const {
    if (const auto value = parse_integer(arg(index))) return *value;
    return problem;
  }
  /// Without a `problem`, the error tells "not an integer" from "must between `min` and `max`".
  Result<int64_t> integer_between(size_t index, int64_t min, int64_t max) const;
  Result<int64_t> integer_between(size_t index, int64_t min, int64_t max, ErrorText problem) const;
  Result<double> real(size_t index, ErrorText problem = errors::kNotFloat) const;

  /// Lookups of the key at `index`, with expiry, statistics and the type check.
  template <class T>
  Readable<T> read(size_t index) const {
    return Readable<T>(db().find_to_read(key(index)));
  }
  template <class T>
  Writable<T> write(size_t index) const {
    return {db(), key(index)};
  }
  template <class T>
  Writable<T> write_or_create(size_t index) const {
    return {db(), key(index), true};
  }
  /// Makes `value` the whole new content of the key at `index`, or deletes the key if `value` is empty.
  template <class T>
  void store(size_t index, T value, std::string_view event) const {
    const HashedKey target = key(index);
    if (value.empty()) {
      db().remove(target);
      return;
    }
    db().overwrite(Entry::make(target.text, std::move(value)), target.hash);
    db().changed(target.text, kind_of(T::kType).event_class, event);
  }

  Reply reply() const { return client_.reply(); }
  /// The bytes of the request in RESP, and those that have gone to its client's output since it began to run.
  size_t request_size() const;
  size_t reply_size() const { return std::max(client_.output.size(), output_before_) - output_before_; }
  /// For an error that the handler has written into its reply by itself.
  void count_error(std::string_view message) const;

  /// A call that changed anything goes to the write feed as it came, unless it names its effects itself.
  /// It must if a replay could differ: it drew at random, read the clock, or computed with floats.
  void propagate(std::initializer_list<Element> effect) {
    propagate(std::span(effect.begin(), effect.size()));
  }
  void propagate(std::span<const Element> effect);
  /// Passes the call on as it came even if it changed no key.
  void propagate_as_sent();
  /// The same, but not to the AOF.
  void propagate_to_replicas();
  void propagate_nothing() { names_effects_ = true; }
  bool names_effects() const { return names_effects_; }
  /// False if nobody reads the feed, so that building effects can be skipped.
  bool is_fed() const;

  /// False inside transactions and scripts, where a blocking command answers as if it had timed out.
  bool may_block() const { return client_.may_block && origin_ != Origin::kTransaction; }
  /// Instead of a reply. Requires may_block().
  Replied block(Wait wait);
  /// Lets those who wait for `key` try again, after a change that only they need to hear of.
  void recheck_waiters(std::string_view key) const;
  bool has_blocked() const { return has_blocked_; }

  Keyspace& keyspace() const { return keyspace_; }
  Client& client() const { return client_; }
  Database& db() const { return *client_.db; }
  UnixMillis now() const { return keyspace_.now; }
  const EncodingLimits& limits() const { return keyspace_.limits; }
  /// Whether a deadline that a command sets has passed, so that it should delete instead. Never while
  /// replaying, since the deletion follows by itself.
  bool has_passed(UnixMillis deadline) const {
    return deadline <= now() && keyspace_.expiry_mode == ExpiryMode::kDelete;
  }
  /// Whether `redis-version` says 8 or more. Ask only where Redis 7.4 and 8.8 reply differently to the same
  /// request, and both are right; docs/compatibility.md lists those places.
  bool answers_as_redis8() const;
  /// Fails if a string may not grow to `size` bytes.
  Status check_string_size(uint64_t size) const;

  const Request& request() const { return request_; }
  RegisteredCommand& command() const { return *request_.command; }
  /// "get" or "client|id".
  std::string_view name() const;
  /// The CommandFlags by which gates judge it.
  uint32_t flags();
  /// Hides `flags` from the gates, as for the writes of a script that must not be stopped half way.
  void waive(uint32_t flags) { waived_ |= flags; }
  Origin origin() const { return origin_; }
  /// The client that sent the request, also if a script makes this call.
  Client& requester() const { return client_.caller ? *client_.caller : client_; }
  void* feature() const;

  /// In cluster mode, what routing found: the slot of its keys, if it has any and has passed that gate; and
  /// whether its refusal sends the client elsewhere.
  std::optional<Slot> slot;
  bool is_redirected = false;

 private:
  friend class CallStack;
  friend class Engine;

  Engine& engine_;
  Keyspace& keyspace_;
  Client& client_;
  Request request_;
  /// The call that was running when this one began.
  Call* outer_ = nullptr;
  size_t output_before_ = 0;
  Origin origin_;
  bool names_effects_ = false;
  bool has_blocked_ = false;
  uint32_t waived_ = 0;
};

namespace detail {
template <class Feature, class Outcome>
Feature* feature_type(Outcome (*)(Feature&, Call&));
template <class Feature, class Outcome>
Feature* feature_type(Outcome (Feature::*)(Call&));
template <class Feature, class Outcome>
Feature* feature_type(Outcome (Feature::*)(Call&) const);
}  // namespace detail

/// Makes a Handler of a member function `Status Feature::f(Call&)` or a free `Status f(Feature&, Call&)`.
/// The feature is the one that was passed to CommandTable::add().
template <auto kFunction>
auto with(Call& call) {
  return std::invoke(kFunction, *static_cast<decltype(detail::feature_type(kFunction))>(call.feature()),
                     call);
}

}  // namespace dunlin
