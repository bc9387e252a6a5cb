#include "dunlin/engine/modules.h"

#include <algorithm>

#include "dunlin/resp/reply.h"

namespace dunlin {

const Module* Modules::find_by_path(std::string_view path) const {
  const std::string_view file = path.substr(path.rfind('/') + 1);
  const std::string_view library = file.substr(0, file.find('.'));
  const auto found = std::ranges::find_if(
      modules_, [library](const Module& each) { return std::ranges::count(each.libraries, library) > 0; });
  return found == modules_.end() ? nullptr : &*found;
}

void Modules::list(Reply reply) const {
  reply.array(modules_.size());
  for (const Module& each : modules_) {
    reply.map(4);
    reply.field("name").bulk(each.name);
    reply.field("ver").integer(each.version);
    reply.field("path").bulk("");
    reply.field("args").array(0);
  }
}

}  // namespace dunlin
