#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "dunlin/engine/options.h"
#include "dunlin/engine/parts.h"

namespace dunlin {

/// The filters of CLIENT LIST and CLIENT KILL, all of which a client must pass. Of two with the same name the
/// later counts, except that lists of IDs add up. It views the call's arguments.
class ClientFilter {
 public:
  using Parts = Uses<Authority, ClientList>;
  enum class Purpose : uint8_t { kList, kKill };

  ClientFilter(const Parts& parts, const Call& call, Purpose purpose);

  /// Reads the arguments from 2 on.
  Status parse();
  /// In the order of the given IDs, or else of all IDs.
  std::vector<Client*> matches() const;

 private:
  using Test = std::function<bool(const Client&)>;

  Status take(Options& options);
  Status take_ids(Options& options, bool is_negated);
  /// For the filters that NOT- can turn round. `name` is without that, and `written` with it; both in upper
  /// case.
  Result<Test> parse_test(std::string_view name, std::string_view written, std::string_view value) const;
  Result<Test> parse_least_time(std::string_view name, std::string_view value,
                                const UnixMillis Client::* since) const;

  Parts parts_;
  const Call& call_;
  Purpose purpose_;
  bool spares_caller_;
  std::vector<ClientId> ids_;
  std::set<ClientId> excluded_ids_;
  std::map<std::string, Test> tests_;
};

}  // namespace dunlin
