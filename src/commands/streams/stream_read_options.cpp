#include "dunlin/commands/streams/stream_read_options.h"

#include "dunlin/commands/arguments.h"
#include "dunlin/engine/options.h"

namespace dunlin {
namespace {

Error only_for_groups(std::string_view option) {
  return Error::format("ERR The {} option is only supported by XREADGROUP. You called XREAD instead.",
                       option);
}

Status take_read_limit(const Call& call, Options& options, StreamReadOptions& given) {
  if (options.take("BLOCK", 1)) given.deadline = DUNLIN_TRY(parse_timeout_millis(call, options.index()));
  if (options.take("COUNT", 1)) {
    const int64_t number = DUNLIN_TRY(options.integer());
    given.count = number > 0 ? number : kAllEntries;
  }
  if (options.take("MAXCOUNT", 1))
    given.max_count =
        DUNLIN_TRY(options.integer_between(1, INT64_MAX, {"ERR MAXCOUNT must be a positive integer"}));
  if (options.take("MAXSIZE", 1))
    given.max_bytes =
        DUNLIN_TRY(options.integer_between(1, INT64_MAX, {"ERR MAXSIZE must be a positive integer"}));
  return {};
}

Status take_group_option(Options& options, bool for_group, StreamReadOptions& given) {
  if (options.take("GROUP", 2)) {
    if (!for_group) return only_for_groups("GROUP");
    given.group = options.text();
    given.consumer = options.text();
  }
  if (options.take("NOACK")) {
    if (!for_group) return only_for_groups("NOACK");
    given.keeps_pending = false;
  }
  if (options.take("CLAIM", 1)) {
    if (!for_group) return only_for_groups("CLAIM");
    given.min_idle = DUNLIN_TRY(options.integer({"ERR min-idle-time is not an integer or out of range"}));
    if (*given.min_idle < 0) return Error("ERR min-idle-time must be a positive integer");
  }
  return {};
}

Error unbalanced_streams(const Call& call, bool for_group) {
  const std::string_view for_reader = call.answers_as_redis8() ? "ID, '+', or '$'" : "ID or '$'";
  return Error::format("ERR Unbalanced '{}' list of streams: for each stream key an {} must be specified.",
                       call.name(), for_group ? "ID or '>'" : for_reader);
}

}  // namespace

Result<StreamReadOptions> StreamReadOptions::parse(const Call& call, bool for_group) {
  StreamReadOptions given;
  Options options(call, 1);
  while (options.next()) {
    DUNLIN_TRY(take_read_limit(call, options, given));
    DUNLIN_TRY(take_group_option(options, for_group, given));
  }
  if (!options.take("STREAMS", 1)) return errors::kSyntax;
  if (options.left() % 2 != 0) return unbalanced_streams(call, for_group);
  if (for_group && !given.group) return Error("ERR Missing GROUP option for XREADGROUP");
  if (given.count != kAllEntries && given.max_count < given.count)
    return Error("ERR MAXCOUNT must be greater than or equal to COUNT");
  given.first_key = options.position();
  given.key_count = options.left() / 2;
  return given;
}

}  // namespace dunlin
