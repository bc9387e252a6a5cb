#pragma once

#include <map>
#include <string>
#include <vector>

#include "dunlin/base/string_map.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/events.h"

namespace dunlin {

/// HIMPORT: a client names a list of fields once, and then sends only the values of each hash.
class HashImport {
 public:
  using Parts = Uses<ClientList, CommandTable, EngineEvents>;

  explicit HashImport(const Parts& parts);

 private:
  struct Field {
    std::string name;
    /// Where its value stands among those of HIMPORT SET.
    size_t place;
  };
  /// Sorted by length and then by bytes, so that hashes with the same fields have them in one order.
  using Fieldset = std::vector<Field>;
  struct Session {
    StringMap<Fieldset> fieldsets;
    size_t bytes = 0;
  };

  static size_t bytes_of(std::string_view name, const Fieldset& fieldset);

  Status prepare(Call& call);
  Status set(Call& call);
  Status discard(Call& call);
  Status discard_all(Call& call);

  /// False if there was none.
  bool forget(Client& client, std::string_view name);
  /// Returns how many there were.
  size_t forget_all(Client& client);
  void end_script(const Call& call);

  std::map<ClientId, Session> sessions_;
  /// The client of the running script, if that has prepared any. They end with the script.
  Client* script_ = nullptr;
  Listener<void(Call&, Ticks)> on_call_done_;
  Listeners listeners_;
};

}  // namespace dunlin
