#pragma once

#include <string>

#include "support/contents.h"
#include "support/requester.h"

namespace dunlin {

/// Makes keys of every type and encoding in the client's database, and returns their names.
Words add_sample_keys(Requester& client);

/// Waits until no child runs or is scheduled.
void await_children(Requester& client);

}  // namespace dunlin
