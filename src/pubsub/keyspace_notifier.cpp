#include "dunlin/pubsub/keyspace_notifier.h"

#include "dunlin/config/config.h"
#include "dunlin/keyspace/keyspace.h"
#include "dunlin/pubsub/pubsub.h"

namespace dunlin {
namespace {

/// By bit number, which is also the order in which CONFIG GET prints them.
constexpr std::string_view kEventLetters = "g$lshzxetdanocKEmSTIV";
/// By EventClass.
constexpr std::string_view kClassLetters = "$lszhtgxemnocd";

constexpr uint32_t event_bit(char letter) { return 1U << kEventLetters.find(letter); }

/// What `A` stands for. It is printed without the arrays of Redis 8.8 too, of which there are none here.
constexpr uint32_t kUsualEvents = event_bit('n') - 1;
constexpr uint32_t kEnoughForUsual = event_bit('a') - 1;
constexpr uint32_t kOnKeyChannel = event_bit('K');
constexpr uint32_t kOnEventChannel = event_bit('E');
constexpr uint32_t kFieldsByKey = event_bit('S');
constexpr uint32_t kFieldsByEvent = event_bit('T');
constexpr uint32_t kOnFieldChannel = event_bit('I');
constexpr uint32_t kFieldsByEventAndKey = event_bit('V');
constexpr size_t kMaxKeptChannel = 4096;

Result<uint32_t> parse_event_letters(std::string_view text) {
  uint32_t bits = 0;
  for (const char letter : text) {
    if (letter != 'A' && !kEventLetters.contains(letter))
      return Error("Invalid event class character. Use 'Ag$lshzxeKEtmdnocaSTIV'.");
    bits |= letter == 'A' ? kUsualEvents : event_bit(letter);
  }
  return bits;
}

std::string format_event_letters(uint32_t bits) {
  std::string text;
  if ((bits & kEnoughForUsual) == kEnoughForUsual) {
    text = "A";
    bits &= ~kUsualEvents;
  }
  for (const char letter : kEventLetters) {
    if ((bits & event_bit(letter)) != 0) text += letter;
  }
  return text;
}

/// "3:one,5:other", so that any bytes can be told apart.
std::string counted_list(std::span<const std::string_view> names) {
  std::string text;
  for (const std::string_view name : names)
    fmt::format_to(std::back_inserter(text), "{}{}:{}", text.empty() ? "" : ",", name.size(), name);
  return text;
}

}  // namespace

KeyspaceNotifier::KeyspaceNotifier(const Parts& parts, PubSub& pubsub)
    : pubsub_(pubsub),
      on_event_(parts.keyspace.signals.event, std::bind_front(&KeyspaceNotifier::notify, this)),
      on_field_event_(parts.keyspace.signals.field_event,
                      std::bind_front(&KeyspaceNotifier::notify_fields, this)) {
  const auto parse = [this](std::string_view text) -> Status {
    wanted_ = DUNLIN_TRY(parse_event_letters(text));
    on_event_.set_active((wanted_ & (kOnKeyChannel | kOnEventChannel)) != 0);
    const uint32_t field_channels = kFieldsByKey | kFieldsByEvent | kOnFieldChannel | kFieldsByEventAndKey;
    on_field_event_.set_active((wanted_ & field_channels) != 0 && (wanted_ & event_bit('h')) != 0);
    return {};
  };
  parts.config.add({.name = "notify-keyspace-events",
                    .value = {.parse = parse,
                              .format = [this] { return format_event_letters(wanted_); },
                              .accepts = "any of the letters KESTIVAg$lshzxetdamnoc"},
                    .summary = "Which events of keys are published, and on which channels."});
}

void KeyspaceNotifier::notify(const Database& db, std::string_view key, EventClass event_class,
                              std::string_view event) {
  if (!pubsub_.has_subscribers()) return;
  if ((wanted_ & event_bit(kClassLetters[std::to_underlying(event_class)])) == 0) return;
  if ((wanted_ & kOnKeyChannel) != 0) publish("__keyspace@", db, key, event);
  if ((wanted_ & kOnEventChannel) != 0) publish("__keyevent@", db, event, key);
}

void KeyspaceNotifier::notify_fields(const Database& db, std::string_view key, std::string_view event,
                                     std::span<const std::string_view> fields) {
  if (!pubsub_.has_subscribers()) return;
  const std::string list = counted_list(fields);
  if ((wanted_ & kFieldsByKey) != 0) publish("__subkeyspace@", db, key, fmt::format("{}|{}", event, list));
  if ((wanted_ & kFieldsByEvent) != 0)
    publish("__subkeyevent@", db, event, fmt::format("{}:{}|{}", key.size(), key, list));
  // A newline parts the key from the field, so a key that has one gets no such channel.
  if ((wanted_ & kOnFieldChannel) != 0 && !key.contains('\n')) {
    for (const std::string_view field : fields)
      publish("__subkeyspaceitem@", db, fmt::format("{}\n{}", key, field), event);
  }
  if ((wanted_ & kFieldsByEventAndKey) != 0)
    publish("__subkeyspaceevent@", db, fmt::format("{}|{}", event, key), list);
}

void KeyspaceNotifier::publish(std::string_view prefix, const Database& db, std::string_view subject,
                               std::string_view message) {
  channel_.assign(prefix).append(NumberText(int64_t{db.index()}).view()).append("__:").append(subject);
  pubsub_.publish(channel_, message);
  if (channel_.capacity() > kMaxKeptChannel) std::string().swap(channel_);
}

}  // namespace dunlin
