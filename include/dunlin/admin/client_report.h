#pragma once

#include <string>

namespace dunlin {

class Client;
class Engine;

/// The client's line of CLIENT LIST, without a line break. Requires a client with a Link.
std::string describe_client(const Engine& engine, const Client& client);

}  // namespace dunlin
