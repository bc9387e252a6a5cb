#pragma once

#include "dunlin/engine/command_table.h"
#include "support/requester.h"

namespace dunlin {

/// These note the commands that a server has run, from its own counts. When the tests end, the notes go to
/// the file that DUNLIN_WRITE_COMMANDS_RUN names, if any, as lines of "get succeeded" or "get failed".
///
/// Every CommandTest calls the first. The second is for a command that needs a server in a process of its
/// own.
void note_commands_run(const CommandTable& commands);
void note_commands_run(Requester& server);

}  // namespace dunlin
