#pragma once

#include "dunlin/engine/command_table.h"
#include "dunlin/resp/reply.h"

namespace dunlin {

/// One element of COMMAND INFO.
void reply_command_info(Reply reply, const RegisteredCommand& command);
/// One value of the map of COMMAND DOCS.
void reply_command_docs(Reply reply, const RegisteredCommand& command);
void reply_key_flags(Reply reply, unsigned flags);

}  // namespace dunlin
