#pragma once

#include <string>

#include "support/contents.h"
#include "support/requester.h"

namespace dunlin {

class Instance;

/// Makes keys of every type and encoding in the client's database, and returns their names.
Words add_sample_keys(Requester& client);

/// Waits until no child runs or is scheduled.
void await_children(Requester& client);
/// Waits for the child that runs, if any, without a tick.
void await_child_of(Instance& instance);

/// Quicker than overwriting, which makes the system flush the file.
void replace_file(const std::string& path, std::string_view bytes);

}  // namespace dunlin
