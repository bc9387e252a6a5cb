#include "differential/comparing.h"

#include <cstdlib>

#include "dunlin/base/text.h"

namespace dunlin {

uint64_t from_environment(const char* name, uint64_t fallback) {
  const char* text = std::getenv(name);
  return text ? std::stoull(text) : fallback;
}

RespValue essentials(RespValue reply, Agreement agreement) {
  if (reply.is_error() || agreement == Agreement::kExact || agreement == Agreement::kNear) return reply;
  if (agreement == Agreement::kSameOutcome) return {.kind = '+'};
  if (agreement != Agreement::kSameShape)
    return reply.sorted(agreement == Agreement::kUnorderedPairs ? 2 : 1);
  if (reply.kind != ':') reply.text.clear();
  for (RespValue& element : reply.elements) element = essentials(std::move(element), agreement);
  return reply;
}

std::string shown(const Words& words) {
  std::string line;
  for (const std::string& word : words) line += quote(word.substr(0, 80)) + ' ';
  return line.substr(0, 600);
}

}  // namespace dunlin
