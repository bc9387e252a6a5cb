#include "dunlin/commands/arguments.h"

#include <climits>

#include "dunlin/engine/engine.h"
#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

Result<Database*> parse_database(const Call& call, size_t index) {
  const auto number = call.integer_between(index, INT_MIN, INT_MAX);
  if (!number) return number.error();
  Keyspace& keyspace = call.engine().keyspace;
  if (*number < 0 || *number >= keyspace.size()) return errors::kNoSuchDatabase;
  return &keyspace[static_cast<int>(*number)];
}

void propagate_deletion(Call& call, size_t index, Removal why) {
  const std::string_view command = call.engine().keyspace.reclaimer.is_lazy(why) ? "UNLINK" : "DEL";
  call.propagate({command, call.arg(index)});
}

}  // namespace dunlin
