#pragma once

#include <map>
#include <string>
#include <utility>

#include "dunlin/migration/migration_link.h"
#include "dunlin/persistence/storage.h"

namespace dunlin {

/// MIGRATE, with the connections that it keeps for a few seconds.
class Migration {
 public:
  explicit Migration(Storage& storage);

 private:
  /// Host and port.
  using Address = std::pair<std::string, std::string>;

  Status migrate(Call& call);
  Result<MigrationLink> take_link(const Address& address, int timeout_millis);
  void keep_link(const Address& address, MigrationLink link);

  Storage& storage_;
  std::map<Address, MigrationLink> links_;
  Listeners listeners_;
};

}  // namespace dunlin
