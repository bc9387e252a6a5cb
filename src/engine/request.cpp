#include "dunlin/engine/request.h"

#include "dunlin/base/bytes.h"
#include "dunlin/containers/sds.h"

namespace dunlin {

void LongArguments::add(std::shared_ptr<Sds> argument) {
  const auto [place, is_new] = by_address_.try_emplace(argument->view().data());
  if (!is_new) return;
  memory_usage_ += argument->size();
  place->second = std::move(argument);
}

std::shared_ptr<Sds> LongArguments::find(std::string_view argument) const {
  const auto found = by_address_.find(argument.data());
  return found != by_address_.end() && found->second->size() == argument.size() ? found->second : nullptr;
}

StoredRequest::StoredRequest(Args args, RegisteredCommand* command, const LongArguments* shareable)
    : args_(args.begin(), args.end()), command_(command) {
  size_t copied = 1;
  for (const std::string_view arg : args) {
    if (auto shared = LongArguments::find(shareable, arg)) {
      if (!shared_) shared_ = std::make_unique<LongArguments>();
      shared_->add(std::move(shared));
    } else {
      copied += arg.size();
    }
  }
  bytes_ = allocate_block<char>(copied);
  char* out = bytes_.get();
  for (std::string_view& arg : args_) {
    if (LongArguments::find(shared_.get(), arg)) continue;
    const char* copy = out;
    out = copy_bytes(arg, out);
    arg = {copy, arg.size()};
  }
}

size_t StoredRequest::memory_usage() const {
  return usable_size(bytes_.get()) + args_.size() * sizeof(std::string_view) +
         (shared_ ? shared_->memory_usage() : 0);
}

}  // namespace dunlin
