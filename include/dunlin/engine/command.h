#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "dunlin/base/result.h"
#include "dunlin/engine/key_spec.h"

namespace dunlin {

class Call;

/// In the order in which COMMAND lists them; it does not tell those from kMayReplicate on.
enum CommandFlag : uint32_t {
  kWrite = 1U << 0,
  kReadOnly = 1U << 1,
  kDenyOom = 1U << 2,
  kAdmin = 1U << 3,
  kPubSub = 1U << 4,
  kNoScript = 1U << 5,
  kBlocking = 1U << 6,
  /// Allowed while data is loading.
  kLoading = 1U << 7,
  /// Allowed on a replica whose data is stale.
  kStale = 1U << 8,
  kSkipMonitor = 1U << 9,
  kSkipSlowlog = 1U << 10,
  kAsking = 1U << 11,
  kFast = 1U << 12,
  kNoAuth = 1U << 13,
  kNoMandatoryKeys = 1U << 14,
  kNoAsyncLoading = 1U << 15,
  kNoMulti = 1U << 16,
  kAllowBusy = 1U << 17,
  /// Not a write, but may reach replicas.
  kMayReplicate = 1U << 18,
  /// Runs at once even after MULTI.
  kNotQueued = 1U << 19,
  /// Expires keys that it was not asked about; their deletions need not reach the write feed as one.
  kAnyKeys = 1U << 20,
  /// Allowed on a RESP2 connection that has subscriptions.
  kWhileSubscribed = 1U << 21,
  /// Runs the queue of a transaction, which is discarded if the command is refused.
  kRunsQueue = 1U << 22,
  /// Monitors send it, so it is refused while data cannot be kept.
  kChecksHealth = 1U << 23,
  /// Its first argument is the database for the commands that follow.
  kSelectsDatabase = 1U << 24,
  /// What it deleted must not come back with a restart, so a snapshot follows.
  kFlushesAll = 1U << 25,
  /// Changes something outside this process.
  kReachesOut = 1U << 26,
};

/// What the subcommands of CLIENT have in common.
inline constexpr uint32_t kAboutConnections = kNoScript | kLoading | kStale;

/// ACL categories, in the order in which they are listed.
enum Category : uint32_t {
  kCatKeyspace = 1U << 0,
  kCatRead = 1U << 1,
  kCatWrite = 1U << 2,
  kCatSet = 1U << 3,
  kCatSortedSet = 1U << 4,
  kCatList = 1U << 5,
  kCatHash = 1U << 6,
  kCatString = 1U << 7,
  kCatBitmap = 1U << 8,
  kCatHyperLogLog = 1U << 9,
  kCatGeo = 1U << 10,
  kCatStream = 1U << 11,
  kCatPubSub = 1U << 12,
  kCatAdmin = 1U << 13,
  kCatFast = 1U << 14,
  kCatSlow = 1U << 15,
  kCatBlocking = 1U << 16,
  kCatDangerous = 1U << 17,
  kCatConnection = 1U << 18,
  kCatTransaction = 1U << 19,
  kCatScripting = 1U << 20,
  kCatJson = 1U << 21,
  kCatBloom = 1U << 22,
  kCatCuckoo = 1U << 23,
  kCatCountMin = 1U << 24,
  kCatTopK = 1U << 25,
  kCatTDigest = 1U << 26,
  kCatSearch = 1U << 27,
};
/// By bit number.
std::span<const std::string_view> category_names();

/// A chapter of the command reference.
enum class Group : uint8_t {
  kGeneric,
  kString,
  kBitmap,
  kList,
  kHash,
  kSet,
  kSortedSet,
  kStream,
  kHyperLogLog,
  kGeo,
  kPubSub,
  kTransactions,
  kScripting,
  kConnection,
  kServer,
  kCluster,
  kJson,
  kBloom,
  kCuckoo,
  kCountMin,
  kTopK,
  kTDigest,
  kSearch,
};
std::string_view group_name(Group group);
/// The module that has these commands in Redis; empty for the core. As there, a module's commands are not in
/// @slow unless their rows say so.
std::string_view module_of(Group group);

/// Tips that several families share.
inline constexpr std::string_view kOnAllNodes = "request_policy:all_nodes response_policy:all_succeeded";
inline constexpr std::string_view kOnAllShards = "request_policy:all_shards response_policy:all_succeeded";

/// Parses all arguments, looks up, changes, replies. It returns an Error only before it has changed or
/// replied anything.
using Handler = Status (*)(Call&);

constexpr bool fits_arity(size_t words, int arity) {
  return arity >= 0 ? words == static_cast<size_t>(arity) : words >= static_cast<size_t>(-arity);
}

/// Which arguments are channels that need a permission. Unsubscribing needs none.
enum class ChannelArguments : uint8_t { kNone, kFirst, kAll, kAllPatterns };

/// For Command::is_secret.
template <size_t kFirst>
bool secret_from(const Call& /*call*/, size_t index) {
  return index >= kFirst;
}

/// A command's one declaration. Dispatch, arity errors, prefetching, COMMAND and HELP all come from it.
struct Command {
  /// In lower case. "client|id" declares a subcommand; the row "client" needs no handler.
  std::string_view name;
  Handler run = nullptr;
  /// The number of words with the name; negative for "at least".
  int arity = 0;
  uint32_t flags = 0;
  KeySpecs keys{};
  /// The argument that usually names a member of the first key's value, for prefetching; 0 for none.
  size_t member = 0;
  /// Replaces the search by `keys`, for what they cannot express.
  void (*find_keys)(Args, KeyUses&) = nullptr;
  /// Replaces `flags` for admission, for a command that stands for others (EXEC, scripts) or whose
  /// options change them.
  uint32_t (*flags_of)(Call&) = nullptr;
  ChannelArguments channels = ChannelArguments::kNone;
  /// Whether an argument could be a credential, which logs and monitors then hide. It should go by keywords,
  /// not by the syntax, so that a mistyped request leaks nothing either. It must not allocate.
  bool (*is_secret)(const Call&, size_t index) = nullptr;
  /// Replaces the group's category. Those that follow from `flags` are added in either case.
  uint32_t categories = 0;
  /// Hints for cluster clients, separated by spaces.
  std::string_view tips;
  /// The arguments, as in "key [NX|XX] [EX seconds] <field value> [<field value> ...]": keywords in upper
  /// case.
  std::string_view syntax;
  std::string_view summary;
};

}  // namespace dunlin
