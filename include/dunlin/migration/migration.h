#pragma once

#include <map>
#include <string>
#include <utility>

#include "dunlin/engine/command_table.h"
#include "dunlin/engine/events.h"
#include "dunlin/engine/info.h"
#include "dunlin/engine/parts.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/migration/migration_link.h"
#include "dunlin/persistence/storage.h"

namespace dunlin {

/// MIGRATE, with the connections that it keeps for a few seconds.
class Migration {
 public:
  using Parts = Uses<CommandTable, EngineEvents, InfoSources, Keyspace>;

  Migration(const Parts& parts, Storage& storage);

  /// For `tls-cluster`. It must outlive this object.
  void attach(const Tls& tls) { tls_ = &tls; }

 private:
  /// Host and port.
  using Address = std::pair<std::string, std::string>;

  Status migrate(Call& call);
  Result<MigrationLink> take_link(const Address& address, int timeout_millis);
  void keep_link(const Address& address, MigrationLink link);

  Parts parts_;
  Storage& storage_;
  const Tls* tls_ = nullptr;
  std::map<Address, MigrationLink> links_;
  Listeners listeners_;
};

}  // namespace dunlin
