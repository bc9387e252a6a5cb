#include "dunlin/clients/output_limits.h"

#include <climits>

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"

namespace dunlin {

Binding OutputLimits::binding() {
  return {.parse = [this](std::string_view text) { return parse(text); },
          .format = [this] { return format(); },
          .accepts = "normal, replica or pubsub, each with hard bytes, soft bytes and soft seconds"};
}

Status OutputLimits::parse(std::string_view text) {
  const std::vector<std::string_view> words = split(text, ' ');
  if (words.size() % 4 != 0) return Error("Wrong number of arguments in buffer limit configuration.");
  auto changed = limits_;
  for (size_t at = 0; at < words.size(); at += 4) {
    const auto type = parse_client_type(words[at]);
    if (!type || *type == ClientType::kPrimary)
      return Error("Invalid client class specified in buffer limit configuration.");
    const auto hard = parse_byte_size(words[at + 1]);
    const auto soft = parse_byte_size(words[at + 2]);
    const auto seconds = parse_unsigned(words[at + 3]);
    if (!hard || !soft || !seconds || *seconds > INT_MAX)
      return Error("Error in hard, soft or soft_seconds setting in buffer limit configuration.");
    changed[index_of(*type)] = {.hard = static_cast<size_t>(*hard),
                                .soft = static_cast<size_t>(*soft),
                                .soft_seconds = static_cast<int64_t>(*seconds)};
  }
  limits_ = changed;
  return {};
}

std::string OutputLimits::format() const {
  const auto text = [this](ClientType type) {
    const Limit& limit = of(type);
    return fmt::format("{} {} {}", limit.hard, limit.soft, limit.soft_seconds);
  };
  return fmt::format("normal {} slave {} pubsub {}", text(ClientType::kNormal), text(ClientType::kReplica),
                     text(ClientType::kSubscriber));
}

}  // namespace dunlin
