#pragma once

#include <string>
#include <string_view>

#include "dunlin/base/clock.h"
#include "dunlin/base/result.h"

namespace dunlin {

class Client;

/// The classes by which CLIENT LIST and CLIENT KILL select.
enum class ClientType { kNormal, kSubscriber, kReplica, kPrimary };
ClientType type_of(const Client& client);
Result<ClientType> parse_client_type(std::string_view text);

/// Its `flags` in CLIENT LIST. Requires a client with a Link.
std::string flag_letters(const Client& client);

/// The memory that is held for the client. Requires a client with a Link.
size_t memory_of(const Client& client);

/// The client's line of CLIENT LIST, without a line break. Requires a client with a Link.
std::string describe_client(const Client& client, UnixMillis now);
void append_description(std::string& text, const Client& client, UnixMillis now);

}  // namespace dunlin
