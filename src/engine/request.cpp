#include "dunlin/engine/request.h"

#include "dunlin/base/bytes.h"

namespace dunlin {

StoredRequest::StoredRequest(Args args, RegisteredCommand* command) : command_(command) {
  size_t total = 1;
  for (const std::string_view arg : args) total += arg.size();
  bytes_ = allocate_block<char>(total);
  args_.reserve(args.size());
  char* out = bytes_.get();
  for (const std::string_view arg : args) {
    args_.emplace_back(out, arg.size());
    out = copy_bytes(arg, out);
  }
}

}  // namespace dunlin
