#include "dunlin/pubsub/keyspace_notifier.h"

#include "dunlin/config/config.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/pubsub/pubsub.h"

namespace dunlin {
namespace {

/// By bit number, which is also the order in which CONFIG GET prints them.
constexpr std::string_view kEventLetters = "g$lshzxetdnKEm";
/// By EventClass.
constexpr std::string_view kClassLetters = "$lszhtgxemn";

constexpr uint32_t event_bit(char letter) { return 1U << kEventLetters.find(letter); }

/// What `A` stands for.
constexpr uint32_t kUsualEvents = event_bit('n') - 1;
constexpr uint32_t kOnKeyChannel = event_bit('K');
constexpr uint32_t kOnEventChannel = event_bit('E');
constexpr size_t kMaxKeptChannel = 4096;

Result<uint32_t> parse_event_letters(std::string_view text) {
  uint32_t bits = 0;
  for (const char letter : text) {
    if (letter != 'A' && !kEventLetters.contains(letter))
      return Error("Invalid event class character. Use 'Ag$lshzxeKEtmdn'.");
    bits |= letter == 'A' ? kUsualEvents : event_bit(letter);
  }
  return bits;
}

std::string format_event_letters(uint32_t bits) {
  std::string text;
  if ((bits & kUsualEvents) == kUsualEvents) {
    text = "A";
    bits &= ~kUsualEvents;
  }
  for (const char letter : kEventLetters) {
    if ((bits & event_bit(letter)) != 0) text += letter;
  }
  return text;
}

}  // namespace

KeyspaceNotifier::KeyspaceNotifier(const Parts& parts, PubSub& pubsub)
    : pubsub_(pubsub),
      on_event_(parts.keyspace.signals.event, std::bind_front(&KeyspaceNotifier::notify, this)) {
  const auto parse = [this](std::string_view text) -> Status {
    wanted_ = DUNLIN_TRY(parse_event_letters(text));
    on_event_.set_active((wanted_ & (kOnKeyChannel | kOnEventChannel)) != 0);
    return {};
  };
  parts.config.add({.name = "notify-keyspace-events",
                    .value = {.parse = parse,
                              .format = [this] { return format_event_letters(wanted_); },
                              .accepts = "any of the letters KEAg$lshzxetdmn"},
                    .summary = "Which events of keys are published, and on which channels."});
}

void KeyspaceNotifier::notify(const Database& db, std::string_view key, EventClass event_class,
                              std::string_view event) {
  if (!pubsub_.has_subscribers()) return;
  if ((wanted_ & event_bit(kClassLetters[std::to_underlying(event_class)])) == 0) return;
  if ((wanted_ & kOnKeyChannel) != 0) publish("__keyspace@", db, key, event);
  if ((wanted_ & kOnEventChannel) != 0) publish("__keyevent@", db, event, key);
}

void KeyspaceNotifier::publish(std::string_view prefix, const Database& db, std::string_view subject,
                               std::string_view message) {
  channel_.assign(prefix).append(NumberText(int64_t{db.index()}).view()).append("__:").append(subject);
  pubsub_.publish(channel_, message);
  if (channel_.capacity() > kMaxKeptChannel) std::string().swap(channel_);
}

}  // namespace dunlin
