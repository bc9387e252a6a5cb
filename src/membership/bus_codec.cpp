#include "dunlin/membership/bus_codec.h"

#include <bit>
#include <cassert>

#include "dunlin/base/bytes.h"

namespace dunlin::cluster {
namespace {

constexpr std::string_view kSignature = "RCmb";
constexpr uint16_t kProtocolVersion = 1;
constexpr size_t kHeaderSize = 2256;
constexpr size_t kIpFieldSize = 46;
constexpr size_t kReservedHeaderBytes = 30;
constexpr size_t kGossipEntrySize = 104;
constexpr size_t kExtensionHeaderSize = 8;
constexpr size_t kExtensionAlignment = 8;
/// Enough for a ban on each node of the largest cluster.
constexpr size_t kMostExtensionBytes = 1 << 20;
constexpr size_t kPublicationSizesSize = 8;

enum WireNodeFlag : uint16_t {
  kWirePrimary = 1U << 0,
  kWireReplica = 1U << 1,
  kWireSuspected = 1U << 2,
  kWireFailed = 1U << 3,
  kWireMyself = 1U << 4,
  kWireNoAddress = 1U << 6,
  kWireNoFailover = 1U << 9,
  kWireKnowsExtensions = 1U << 10,
};

enum WireMessageFlag : uint8_t {
  kWirePaused = 1U << 0,
  kWireForced = 1U << 1,
  kWireHasExtensions = 1U << 2,
};

/// Redis and Valkey give the numbers after these different meanings.
enum class Extension : uint16_t { kHostname, kHumanName, kBan, kShard };

/// Reads big-endian fields. Past the end, or after a bad field, it gives zeros and is no longer ok().
class PacketReader {
 public:
  explicit PacketReader(std::string_view bytes) : rest_(bytes) {}

  bool ok() const { return ok_; }
  bool is_at_end() const { return rest_.empty(); }
  void require(bool holds) { ok_ = ok_ && holds; }

  std::string_view bytes(size_t size) {
    require(size <= rest_.size());
    if (!ok_) return {};
    return std::exchange(rest_, rest_.substr(size)).substr(0, size);
  }
  template <class T>
  T number() {
    const std::string_view field = bytes(sizeof(T));
    return ok_ ? std::byteswap(load<T>(field.data())) : 0;
  }
  /// A field whose text ends with a zero byte.
  std::string_view text(size_t size) {
    const std::string_view field = bytes(size);
    require(field.contains('\0'));
    return field.substr(0, field.find('\0'));
  }
  /// All zeros stand for none.
  std::optional<NodeId> optional_id() {
    const std::string_view field = bytes(NodeId::kSize);
    const auto id = NodeId::parse(field);
    require(id || field.find_first_not_of('\0') == std::string_view::npos);
    return id;
  }
  NodeId id() {
    const auto id = optional_id();
    require(id.has_value());
    return id.value_or(NodeId());
  }
  Epoch epoch() {
    const auto value = number<Epoch>();
    require(value <= 2 * kLastGivenEpoch);
    return value;
  }
  SlotSet slots() {
    const std::string_view field = bytes(SlotSet::kBytes);
    return ok_ ? SlotSet::from_bytes(field) : SlotSet();
  }

 private:
  std::string_view rest_;
  bool ok_ = true;
};

class PacketWriter {
 public:
  explicit PacketWriter(size_t expected_size = 0) { packet_.reserve(expected_size); }

  void bytes(std::string_view field) { packet_ += field; }
  /// Fills up with zero bytes.
  void padded(std::string_view field, size_t size) {
    assert(field.size() <= size);
    packet_.append(field).append(size - field.size(), '\0');
  }
  template <class T>
  void number(std::integral auto value) {
    packet_.append(sizeof(T), '\0');
    store(&packet_[packet_.size() - sizeof(T)], std::byteswap(static_cast<T>(value)));
  }
  size_t size() const { return packet_.size(); }
  std::string take() { return std::move(packet_); }

 private:
  std::string packet_;
};

void read_node_flags(unsigned flags, Sighting& node) {
  if ((flags & kWireReplica) != 0) node.role = Role::kReplica;
  if ((flags & kWirePrimary) != 0) node.role = Role::kPrimary;
  if ((flags & kWireSuspected) != 0) node.health = Health::kSuspected;
  if ((flags & kWireFailed) != 0) node.health = Health::kFailed;
  node.lacks_address = (flags & kWireNoAddress) != 0;
  node.never_fails_over = (flags & kWireNoFailover) != 0;
}

unsigned node_flags(const Sighting& node) {
  const auto when = [](bool holds, unsigned flag) { return holds ? flag : 0; };
  return when(node.role == Role::kPrimary, kWirePrimary) | when(node.role == Role::kReplica, kWireReplica) |
         when(node.health == Health::kSuspected, kWireSuspected) |
         when(node.health == Health::kFailed, kWireFailed) | when(node.lacks_address, kWireNoAddress) |
         when(node.never_fails_over, kWireNoFailover);
}

Sighting read_gossip(PacketReader& in) {
  Sighting node{.id = in.id()};
  node.ping_sent = in.number<uint32_t>();
  node.pong_received = in.number<uint32_t>();
  if (const std::string_view ip = in.text(kIpFieldSize); is_valid_ip_text(ip)) node.ip = ip;
  node.port = in.number<uint16_t>();
  node.bus_port = in.number<uint16_t>();
  read_node_flags(in.number<uint16_t>(), node);
  node.lacks_address = node.lacks_address || node.ip.empty();
  node.other_port = in.number<uint16_t>();
  in.number<uint16_t>();
  return node;
}

void write_gossip(PacketWriter& out, const Sighting& node) {
  out.bytes(node.id.view());
  out.number<uint32_t>(node.ping_sent);
  out.number<uint32_t>(node.pong_received);
  out.padded(node.ip, kIpFieldSize);
  out.number<uint16_t>(node.port);
  out.number<uint16_t>(node.bus_port);
  out.number<uint16_t>(node_flags(node));
  out.number<uint16_t>(node.other_port);
  out.number<uint16_t>(0);
}

void read_extension(PacketReader& packet, Heartbeat& heartbeat) {
  const size_t size = packet.number<uint32_t>();
  const auto kind = static_cast<Extension>(packet.number<uint16_t>());
  packet.number<uint16_t>();
  packet.require(size >= kExtensionHeaderSize && size % kExtensionAlignment == 0);
  const std::string_view content = packet.bytes(size - kExtensionHeaderSize);
  PacketReader in(content);
  if (kind == Extension::kHostname) {
    if (const auto name = in.text(content.size()); is_valid_hostname(name)) heartbeat.hostname = name;
  } else if (kind == Extension::kHumanName) {
    if (const auto name = in.text(content.size()); is_valid_human_name(name)) heartbeat.human_name = name;
  } else if (kind == Extension::kBan) {
    heartbeat.bans.push_back({.id = in.id(), .seconds = in.number<uint64_t>()});
  } else if (kind == Extension::kShard) {
    heartbeat.shard = in.id();
  }
  packet.require(in.ok());
}

/// Returns how many it wrote.
size_t write_extensions(PacketWriter& out, const Heartbeat& heartbeat) {
  size_t count = 0;
  const auto start = [&](Extension kind, size_t content_size) {
    ++count;
    out.number<uint32_t>(kExtensionHeaderSize + content_size);
    out.number<uint16_t>(std::to_underlying(kind));
    out.number<uint16_t>(0);
  };
  const auto write_name = [&](Extension kind, std::string_view name) {
    if (name.empty()) return;
    const size_t size = (name.size() / kExtensionAlignment + 1) * kExtensionAlignment;
    start(kind, size);
    out.padded(name, size);
  };
  write_name(Extension::kHostname, heartbeat.hostname);
  write_name(Extension::kHumanName, heartbeat.human_name);
  for (const Heartbeat::Ban& ban : heartbeat.bans) {
    start(Extension::kBan, NodeId::kSize + sizeof(uint64_t));
    out.bytes(ban.id.view());
    out.number<uint64_t>(ban.seconds);
  }
  if (heartbeat.shard) {
    start(Extension::kShard, NodeId::kSize);
    out.bytes(heartbeat.shard->view());
  }
  return count;
}

/// What the header says of a heartbeat's body.
struct BodyCounts {
  size_t gossip = 0;
  size_t extensions = 0;
  bool has_extensions = false;
};

BodyCounts read_header(PacketReader& in, Message& message) {
  BodyCounts counts;
  in.bytes(kSignature.size() + sizeof(uint32_t) + sizeof kProtocolVersion);
  message.sender.port = in.number<uint16_t>();
  message.type = static_cast<MessageType>(in.number<uint16_t>());
  counts.gossip = in.number<uint16_t>();
  message.current_epoch = in.epoch();
  message.config_epoch = in.epoch();
  message.offset = in.number<uint64_t>();
  message.sender.id = in.id();
  message.slots = in.slots();
  message.primary = in.optional_id();
  message.sender.ip = in.text(kIpFieldSize);
  in.require(is_valid_ip_text(message.sender.ip) && message.primary != message.sender.id);
  counts.extensions = in.number<uint16_t>();
  in.bytes(kReservedHeaderBytes);
  message.sender.other_port = in.number<uint16_t>();
  message.sender.bus_port = in.number<uint16_t>();
  const unsigned node = in.number<uint16_t>();
  read_node_flags(node, message.sender);
  message.knows_extensions = (node & kWireKnowsExtensions) != 0;
  message.sees_cluster_down = in.number<uint8_t>() != 0;
  const unsigned flags = in.number<uint8_t>();
  message.is_paused = (flags & kWirePaused) != 0;
  message.is_forced = (flags & kWireForced) != 0;
  counts.has_extensions = (flags & kWireHasExtensions) != 0;
  in.bytes(2);
  return counts;
}

void write_header(PacketWriter& out, const Message& message, const BodyCounts& counts, size_t body_size) {
  out.bytes(kSignature);
  out.number<uint32_t>(kHeaderSize + body_size);
  out.number<uint16_t>(kProtocolVersion);
  out.number<uint16_t>(message.sender.port);
  out.number<uint16_t>(std::to_underlying(message.type));
  out.number<uint16_t>(counts.gossip);
  out.number<uint64_t>(message.current_epoch);
  out.number<uint64_t>(message.config_epoch);
  out.number<uint64_t>(message.offset);
  out.bytes(message.sender.id.view());
  out.bytes(message.slots.bytes());
  out.padded(message.primary ? message.primary->view() : "", NodeId::kSize);
  out.padded(message.sender.ip, kIpFieldSize);
  out.number<uint16_t>(counts.extensions);
  out.padded("", kReservedHeaderBytes);
  out.number<uint16_t>(message.sender.other_port);
  out.number<uint16_t>(message.sender.bus_port);
  out.number<uint16_t>(node_flags(message.sender) | kWireMyself | kWireKnowsExtensions);
  out.number<uint8_t>(message.sees_cluster_down ? 1 : 0);
  out.number<uint8_t>((message.is_paused ? kWirePaused : 0) | (message.is_forced ? kWireForced : 0) |
                      (counts.has_extensions ? kWireHasExtensions : 0));
  out.padded("", 2);
}

void read_heartbeat(PacketReader& in, const BodyCounts& counts, Message& message) {
  auto& heartbeat = message.body.emplace<Heartbeat>();
  for (size_t i = 0; i < counts.gossip && in.ok(); ++i) heartbeat.gossip.push_back(read_gossip(in));
  if (!counts.has_extensions) return;
  for (size_t i = 0; i < counts.extensions && in.ok(); ++i) read_extension(in, heartbeat);
  // Redis 7.0 sets that flag only for a host name, and logs every other extension as unknown.
  message.knows_extensions = message.knows_extensions || heartbeat.shard || counts.extensions == 0;
}

/// The sizes between which the body of a packet must lie.
std::pair<size_t, size_t> body_bounds(MessageType type, size_t gossip_count, size_t longest_publication) {
  const auto exactly = [](size_t size) { return std::pair(size, size); };
  switch (type) {
    case MessageType::kPing:
    case MessageType::kPong:
    case MessageType::kMeet:
      return {gossip_count * kGossipEntrySize, gossip_count * kGossipEntrySize + kMostExtensionBytes};
    case MessageType::kFail:
      return exactly(NodeId::kSize);
    case MessageType::kUpdate:
      return exactly(sizeof(Epoch) + NodeId::kSize + SlotSet::kBytes);
    case MessageType::kVoteRequest:
    case MessageType::kVote:
    case MessageType::kFailoverStart:
      return exactly(0);
    default:
      return {0, kPublicationSizesSize + std::min<size_t>(longest_publication, UINT32_MAX)};
  }
}

}  // namespace

Result<size_t> packet_size(std::string_view start, size_t longest_publication) {
  PacketReader in(start);
  if (in.bytes(kSignature.size()) != kSignature) return Error("it is no packet of the cluster bus");
  const size_t size = in.number<uint32_t>();
  if (const auto version = in.number<uint16_t>(); version != kProtocolVersion)
    return Error::format("its protocol version is {}", version);
  in.number<uint16_t>();
  const auto type = in.number<uint16_t>();
  const auto [least, most] =
      body_bounds(static_cast<MessageType>(type), in.number<uint16_t>(), longest_publication);
  if (!in.ok() || size < kHeaderSize + least || size > kHeaderSize + most)
    return Error::format("{} bytes is no size for a packet of type {}", size, type);
  return size;
}

Result<Message> decode(std::string_view packet) {
  if (DUNLIN_TRY(packet_size(packet, SIZE_MAX)) != packet.size())
    return Error("a packet is not of its stated size");
  PacketReader in(packet);
  Message message;
  const BodyCounts counts = read_header(in, message);
  if (is_heartbeat(message.type)) {
    read_heartbeat(in, counts, message);
  } else if (message.type == MessageType::kFail) {
    message.body = Failure{in.id()};
  } else if (message.type == MessageType::kUpdate) {
    const Epoch epoch = in.epoch();
    message.body = Claim{.owner = in.id(), .epoch = epoch, .slots = in.slots()};
  } else if (message.type == MessageType::kPublish || message.type == MessageType::kPublishShard) {
    const size_t channel_size = in.number<uint32_t>();
    const size_t text_size = in.number<uint32_t>();
    message.body = Publication{.channel = in.bytes(channel_size), .text = in.bytes(text_size)};
  } else {
    in.bytes(packet.size() - kHeaderSize);
  }
  if (!in.ok() || !in.is_at_end())
    return Error::format("a packet of type {} is damaged", std::to_underlying(message.type));
  return message;
}

std::string encode(const Message& message) {
  PacketWriter body;
  BodyCounts counts;
  Publication publication;
  if (const auto* heartbeat = std::get_if<Heartbeat>(&message.body)) {
    for (const Sighting& node : heartbeat->gossip) write_gossip(body, node);
    counts = {.gossip = heartbeat->gossip.size(),
              .extensions = write_extensions(body, *heartbeat),
              .has_extensions = true};
  } else if (const auto* failure = std::get_if<Failure>(&message.body)) {
    body.bytes(failure->id.view());
  } else if (const auto* claim = std::get_if<Claim>(&message.body)) {
    body.number<uint64_t>(claim->epoch);
    body.bytes(claim->owner.view());
    body.bytes(claim->slots.bytes());
  } else if (const auto* published = std::get_if<Publication>(&message.body)) {
    publication = *published;
    body.number<uint32_t>(publication.channel.size());
    body.number<uint32_t>(publication.text.size());
  }
  const size_t body_size = body.size() + publication.channel.size() + publication.text.size();
  PacketWriter out(kHeaderSize + body_size);
  write_header(out, message, counts, body_size);
  out.bytes(body.take());
  out.bytes(publication.channel);
  out.bytes(publication.text);
  return out.take();
}

}  // namespace dunlin::cluster
