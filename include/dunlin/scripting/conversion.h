#pragma once

#include <string_view>

#include "dunlin/resp/reply.h"

struct lua_State;

namespace dunlin {
class Call;
}

namespace dunlin::scripting {

/// Marks an error table whose error the statistics have already. Scripts can see it, under Redis's name.
inline constexpr const char* kCountedField = "ignore_error_stats_update";

/// Pushes `{err = message}`; a message of one word gets the code ERR.
void push_error_table(lua_State* lua, std::string_view message);

/// Pushes the value of one whole reply, in RESP2 or RESP3, that this server wrote.
void push_reply(lua_State* lua, std::string_view bytes);

/// Replies with the value on top, and runs no metamethod. `protocol` is the script's own choice.
/// It fails, having written nothing, if the reply would pass `size_limit`.
Status reply_with_value(Call& call, lua_State* lua, Protocol protocol, size_t size_limit);

}  // namespace dunlin::scripting
