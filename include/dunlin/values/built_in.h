#pragma once

namespace dunlin {

/// Call it before making any key. It may be called again.
void declare_built_in_types();

}  // namespace dunlin
