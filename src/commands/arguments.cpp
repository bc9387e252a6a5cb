#include "dunlin/commands/arguments.h"

#include <climits>
#include <cmath>

#include "dunlin/keyspace/keyspace.h"

namespace dunlin {
namespace {

constexpr ErrorText kNegativeTimeout{"ERR timeout is negative"};
constexpr ErrorText kTimeoutTooLong{"ERR timeout is out of range"};

Result<UnixMillis> deadline_of_timeout(const Call& call, int64_t millis) {
  if (millis < 0) return kNegativeTimeout;
  if (millis == 0) return kNever;
  if (const auto deadline = checked_add(call.now(), millis)) return *deadline;
  return kTimeoutTooLong;
}

}  // namespace

Result<Database*> parse_database(const Call& call, size_t index) {
  const auto number = DUNLIN_TRY(call.integer_between(index, INT_MIN, INT_MAX));
  Keyspace& keyspace = call.keyspace();
  if (number < 0 || number >= keyspace.size()) return errors::kNoSuchDatabase;
  return &keyspace[static_cast<int>(number)];
}

Result<UnixMillis> parse_timeout_seconds(const Call& call, size_t index) {
  const auto seconds = parse_long_double(call.arg(index));
  if (!seconds) return Error("ERR timeout is not a float or out of range");
  const long double millis = std::ceil(*seconds * 1000);
  if (millis < 0) return kNegativeTimeout;
  if (millis >= 0x1p63L) return kTimeoutTooLong;
  return deadline_of_timeout(call, static_cast<int64_t>(millis));
}

Result<UnixMillis> parse_timeout_millis(const Call& call, size_t index) {
  const auto millis = DUNLIN_TRY(call.integer(index, {"ERR timeout is not an integer or out of range"}));
  return deadline_of_timeout(call, millis);
}

void propagate_deletion(Call& call, size_t index, Removal why) {
  const std::string_view command = call.keyspace().reclaimer.is_lazy(why) ? "UNLINK" : "DEL";
  call.propagate({command, call.arg(index)});
}

}  // namespace dunlin
