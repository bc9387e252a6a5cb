#pragma once

#include <string>
#include <string_view>

#include "dunlin/resp/request_parser.h"

struct lua_State;

/// How the debugger shows things. A text stops growing soon after it has passed `limit` bytes.
namespace dunlin::scripting {

/// The value at the positive `index`. No metamethod runs.
std::string describe_value(lua_State* lua, int index, size_t limit);
/// One whole reply that this server wrote.
std::string describe_reply(std::string_view bytes, size_t limit);
/// The first words, and the number of the others.
std::string describe_command(Args words, size_t limit);

}  // namespace dunlin::scripting
