#include "dunlin/base/version.h"

namespace dunlin {

std::string_view dunlin_version() { return DUNLIN_VERSION; }

}  // namespace dunlin
