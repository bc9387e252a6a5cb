#pragma once

#include <string_view>

#include "dunlin/base/result.h"
#include "dunlin/engine/request.h"

namespace dunlin {

class Call;
class Client;

/// What other features ask of access control, beyond its gates.
class Authority {
 public:
  virtual ~Authority() = default;

  virtual bool has_user(std::string_view name) const = 0;
  /// Makes the call's client that user.
  virtual Status log_in(Call& call, std::string_view name, std::string_view password) = 0;
  /// For a command that reads keys which its arguments do not name, so that no gate can judge them.
  virtual bool may_read_any_key(const Call& call) = 0;
  /// The same for all keys of database 0 that start with `prefix`, and the use that these KeyFlags stand for.
  virtual bool may_use_keys_under(const Call& call, std::string_view prefix, unsigned key_flags) = 0;
  /// For telling a client the names of keys that it has not asked about.
  virtual bool may_read(const Client& client, Args keys) const = 0;
};

}  // namespace dunlin
