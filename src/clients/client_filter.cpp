#include "dunlin/clients/client_filter.h"

#include <algorithm>

#include "dunlin/clients/client_report.h"
#include "dunlin/engine/authority.h"

namespace dunlin {
namespace {

constexpr std::string_view kNegation = "NOT-";
/// With those that Redis or Valkey can show and Dunlin never does.
constexpr std::string_view kClientFlagLetters = "SOMPxbtRBdcuAUreTINiE";

/// "::1" of "[::1]:6379".
std::string_view host_of(std::string_view address) {
  address = address.substr(0, address.rfind(':'));
  return address.starts_with('[') && address.ends_with(']') ? address.substr(1, address.size() - 2) : address;
}

/// What the filters that compare a text look at. Null for another name.
using ClientText = std::string_view (*)(const Client&);
ClientText client_text_named(std::string_view name) {
  constexpr std::pair<std::string_view, ClientText> kTexts[] = {
      {"USER", [](const Client& client) -> std::string_view { return client.user; }},
      {"ADDR", [](const Client& client) -> std::string_view { return client.link->peer_address(); }},
      {"LADDR", [](const Client& client) -> std::string_view { return client.link->local_address(); }},
      {"IP", [](const Client& client) { return host_of(client.link->peer_address()); }},
      {"NAME", [](const Client& client) -> std::string_view { return client.name; }},
      {"LIB-NAME", [](const Client& client) -> std::string_view { return client.library_name; }},
      {"LIB-VER", [](const Client& client) -> std::string_view { return client.library_version; }}};
  for (const auto& [known, text_of] : kTexts) {
    if (name == known) return text_of;
  }
  return nullptr;
}

bool has_all_letters(std::string_view letters, std::string_view wanted) {
  return wanted.find_first_not_of(letters) == std::string_view::npos;
}

Error unknown_letters(std::string_view what, std::string_view filter, std::string_view letters) {
  return Error::format("ERR Unknown {} found in the {} filter: {}", what,
                       filter.starts_with(kNegation) ? filter : "provided", letters);
}

}  // namespace

ClientFilter::ClientFilter(const Parts& parts, const Call& call, Purpose purpose)
    : parts_(parts), call_(call), purpose_(purpose), spares_caller_(purpose == Purpose::kKill) {}

Status ClientFilter::parse() {
  Options options(call_, 2);
  while (options.left() > 1) DUNLIN_TRY(take(options));
  return options.finish();
}

std::vector<Client*> ClientFilter::matches() const {
  std::vector<Client*> found;
  const auto consider = [&](Client* client) {
    if (!client || (spares_caller_ && client == &call_.client()) || excluded_ids_.contains(client->id))
      return;
    if (std::ranges::all_of(tests_, [&](const auto& named) { return named.second(*client); }))
      found.push_back(client);
  };
  std::set<ClientId> seen;
  for (const ClientId id : ids_) {
    if (seen.insert(id).second || purpose_ == Purpose::kList) consider(parts_.clients.find(id));
  }
  if (!ids_.empty()) return found;
  for (const auto& [id, client] : parts_.clients.by_id()) consider(client);
  return found;
}

Status ClientFilter::take(Options& options) {
  if (options.take("ID")) return take_ids(options, false);
  if (options.take("NOT-ID")) return take_ids(options, true);
  if (options.take("SKIPME")) {
    spares_caller_ = options.take("YES");
    return spares_caller_ || options.take("NO") ? Status() : errors::kSyntax;
  }
  const std::string written = to_upper(options.text());
  const std::string_view value = options.text();
  Test& test = tests_[written];
  if (written == "MAXAGE") {
    test = DUNLIN_TRY(parse_least_time("maxage", value, &Client::created));
  } else if (written == "IDLE") {
    test = DUNLIN_TRY(parse_least_time("idle", value, &Client::last_active));
  } else if (written.starts_with(kNegation)) {
    test = std::not_fn(
        DUNLIN_TRY(parse_test(std::string_view(written).substr(kNegation.size()), written, value)));
  } else {
    test = DUNLIN_TRY(parse_test(written, written, value));
  }
  return {};
}

/// As many words as are numbers. Redis's CLIENT LIST takes any number, and its CLIENT KILL only positive
/// ones.
Status ClientFilter::take_ids(Options& options, bool is_negated) {
  constexpr ErrorText kNotPositive{"ERR client-id should be greater than 0"};
  constexpr ErrorText kInvalid{"ERR Invalid client ID"};
  const bool takes_any = purpose_ == Purpose::kList && !is_negated;
  const auto next_id = [&] {
    return options.left() > 0 ? parse_integer(options.rest().front()) : std::nullopt;
  };
  if (!next_id()) return takes_any ? kInvalid : kNotPositive;
  while (const auto id = next_id()) {
    if (*id < 1 && !takes_any) return kNotPositive;
    if (is_negated) {
      excluded_ids_.insert(*id);
    } else {
      ids_.push_back(*id);
    }
    options.index();
  }
  return takes_any && options.left() == 1 ? kInvalid : Status();
}

Result<ClientFilter::Test> ClientFilter::parse_test(std::string_view name, std::string_view written,
                                                    std::string_view value) const {
  if (name == "USER" && !parts_.authority.has_user(value))
    return Error::format("ERR No such user '{}'", value);
  if (const ClientText text_of = client_text_named(name))
    return Test([=](const Client& client) { return !value.empty() && text_of(client) == value; });
  if (name == "TYPE") {
    const ClientType type = DUNLIN_TRY(parse_client_type(value));
    return Test([=](const Client& client) { return type_of(client) == type; });
  }
  if (name == "DB") {
    const auto index = parse_integer(value);
    const int count = call_.keyspace().size();
    if (!index) return Error::format("ERR {} is not an integer or out of range", written);
    if (*index < 0 || *index >= count)
      return Error::format("ERR {} number should be between 0 and {}", written, count - 1);
    return Test([=](const Client& client) { return client.db->index() == *index; });
  }
  if (name == "FLAGS") {
    if (!has_all_letters(kClientFlagLetters, value)) return unknown_letters("flags", written, value);
    return Test([=](const Client& client) { return has_all_letters(flag_letters(client), value); });
  }
  if (name != "CAPA") return errors::kSyntax;
  if (!has_all_letters("r", value)) return unknown_letters("capa", written, value);
  return Test([=](const Client& client) { return value.empty() || client.follows_redirects; });
}

Result<ClientFilter::Test> ClientFilter::parse_least_time(std::string_view name, std::string_view value,
                                                          const UnixMillis Client::* since) const {
  const auto seconds = parse_integer(value);
  if (!seconds) return Error::format("ERR {} is not an integer or out of range", name);
  if (*seconds < 1) return Error::format("ERR {} should be greater than 0", name);
  return Test(
      [=, now = call_.now()](const Client& client) { return (now - client.*since) / 1000 >= *seconds; });
}

}  // namespace dunlin
