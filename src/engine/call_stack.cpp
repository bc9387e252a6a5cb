#include "dunlin/engine/call_stack.h"

#include "dunlin/engine/call.h"

namespace dunlin {

bool CallStack::is_running(const Client& client) const {
  const Call* call = current_;
  while (call && &call->client() != &client) call = call->outer_;
  return call != nullptr;
}

}  // namespace dunlin
