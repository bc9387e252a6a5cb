#include "dunlin/membership/nodes_text.h"

#include <algorithm>
#include <iterator>
#include <span>

#include "dunlin/base/number_text.h"
#include "dunlin/base/odd_characters.h"
#include "dunlin/base/text.h"

namespace dunlin::cluster {
namespace {

constexpr std::string_view kMigratingArrow = "->-";
constexpr std::string_view kImportingArrow = "-<-";

std::string flags_text(const Topology& topology, const Node& node) {
  const std::pair<bool, std::string_view> flags[] = {{topology.is_myself(node), "myself"},
                                                     {node.is_primary(), "master"},
                                                     {node.is_replica(), "slave"},
                                                     {node.health == Health::kSuspected, "fail?"},
                                                     {node.health == Health::kFailed, "fail"},
                                                     {node.in_handshake, "handshake"},
                                                     {node.lacks_address, "noaddr"},
                                                     {node.never_fails_over, "nofailover"}};
  std::vector<std::string_view> names;
  for (const auto& [is_set, name] : flags) {
    if (is_set) names.push_back(name);
  }
  return names.empty() ? "noflags" : join(names, ",");
}

/// `extras` follow the bus port.
std::string node_line(const Topology& topology, const Node& node, bool for_tls, std::string_view extras) {
  const bool is_myself = topology.is_myself(node);
  std::string line = fmt::format("{} {}:{}@{}{} {} {} {} {} {} {}", node.id.view(), node.address.ip,
                                 node.address.port_for(for_tls), node.address.bus_port, extras,
                                 flags_text(topology, node), node.primary ? node.primary->id.view() : "-",
                                 node.ping_sent, node.pong_received, node.head().config_epoch,
                                 is_myself || node.outbound != kNoLink ? "connected" : "disconnected");
  const auto out = std::back_inserter(line);
  for (const auto [first, last] : node.slots().ranges())
    first == last ? fmt::format_to(out, " {}", first) : fmt::format_to(out, " {}-{}", first, last);
  if (!is_myself) return line;
  for (const auto& [slot, move] : topology.moves()) {
    const bool is_migrating = move.direction == SlotMove::Direction::kMigrating;
    fmt::format_to(out, " [{}{}{}]", slot, is_migrating ? kMigratingArrow : kImportingArrow,
                   move.peer->id.view());
  }
  return line;
}

Error bad_field(std::string_view text, std::string_view wanted) {
  constexpr size_t kMostShown = 100;
  return Error::format("{} is no {}", quote(text.substr(0, kMostShown)), wanted);
}

Result<uint64_t> number_field(std::string_view text, std::string_view wanted, uint64_t max = UINT64_MAX) {
  const auto number = parse_unsigned(text);
  if (!number || *number > max) return bad_field(text, wanted);
  return *number;
}

Result<uint16_t> port_field(std::string_view text) {
  return static_cast<uint16_t>(DUNLIN_TRY(number_field(text, "port", UINT16_MAX)));
}

Result<Slot> slot_field(std::string_view text) {
  return static_cast<Slot>(DUNLIN_TRY(number_field(text, "slot", kSlotCount - 1)));
}

Result<NodeId> id_field(std::string_view text) {
  const auto id = NodeId::parse(text);
  if (!id) return bad_field(text, "ID");
  return *id;
}

/// Lines refer to nodes further down, so it goes over them once for each step.
class NodesFileParser {
 public:
  NodesFileParser(std::string_view text, bool bus_uses_tls, Random& random)
      : bus_uses_tls_(bus_uses_tls), random_(random), topology_(NodeId(), NodeId::draw(random)) {
    for (size_t number = 1; const std::string_view line : split(text, '\n')) {
      Words words = split(trim(line), ' ');
      std::erase(words, "");
      if (!words.empty()) lines_.push_back({.number = number, .text = line, .words = std::move(words)});
      ++number;
    }
    if (const auto own = std::ranges::find_if(lines_, is_own_line); own != lines_.end())
      std::rotate(lines_.begin(), own, own + 1);
  }

  Result<Topology> parse() && {
    DUNLIN_TRY(for_each_line(&NodesFileParser::read_node));
    DUNLIN_TRY(for_each_line(&NodesFileParser::read_relations));
    if (lines_.empty() || !is_own_line(lines_.front())) return Error("no line has the flag 'myself'");
    if (!has_epochs_)
      return Error::format("it ends after line {} without the line 'vars'",
                           std::ranges::max(lines_, {}, &Line::number).number);
    for (Node* node : topology_.nodes()) {
      if (node->is_primary()) topology_.set_shard(*node, node->shard);
    }
    return std::move(topology_);
  }

 private:
  using Words = std::vector<std::string_view>;
  enum Field { kId, kAddress, kFlags, kPrimary, kPingSent, kPongReceived, kEpoch, kLinkState, kFirstSlots };
  struct Line {
    size_t number;
    std::string_view text;
    Words words;
    /// Null for the line of the epochs.
    Node* node = nullptr;
  };

  static bool is_own_line(const Line& line) {
    return line.words.size() > kFlags && std::ranges::count(split(line.words[kFlags], ','), "myself") > 0;
  }

  Status for_each_line(Status (NodesFileParser::*read)(Line&)) {
    for (Line& line : lines_) {
      if (const Status outcome = (this->*read)(line); !outcome)
        return Error::format("line {}: {}{}", line.number, outcome.error().message(),
                             odd_character_note(line.text, "line"));
    }
    return {};
  }

  Status read_node(Line& line) {
    const Words& words = line.words;
    if (words[0] == "vars") return read_epochs(words);
    if (words.size() < kFirstSlots)
      return Error::format("it has {} fields, and a node needs 8", words.size());
    const NodeId id = DUNLIN_TRY(id_field(words[kId]));
    if (!is_own_line(line)) {
      if (topology_.find(id)) return Error("another line has the same ID");
      line.node = &topology_.add(id, NodeId::draw(random_));
    } else if (&line == &lines_.front()) {
      line.node = &topology_.myself();
      if (line.node->id != id) topology_.rename(*line.node, id);
    } else {
      return Error("another line has the flag 'myself' too");
    }
    DUNLIN_TRY(read_address(words[kAddress], *line.node));
    for (const std::string_view flag : split(words[kFlags], ',')) DUNLIN_TRY(read_flag(flag, *line.node));
    DUNLIN_TRY(number_field(words[kPingSent], "time"));
    DUNLIN_TRY(number_field(words[kPongReceived], "time"));
    if (words[kLinkState] != "connected" && words[kLinkState] != "disconnected")
      return bad_field(words[kLinkState], "state of a link");
    const Epoch epoch = DUNLIN_TRY(number_field(words[kEpoch], "epoch", 2 * kLastGivenEpoch));
    if (words[kPrimary] == "-")
      topology_.set_config_epoch(*line.node, epoch);  // a replica shows its primary's
    return {};
  }

  Status read_epochs(const Words& words) {
    bool has_current = false;
    bool has_vote = false;
    for (size_t name = 1; name + 1 < words.size(); name += 2) {
      if (words[name] == "currentEpoch") {
        topology_.advance_to(DUNLIN_TRY(number_field(words[name + 1], "epoch", 2 * kLastGivenEpoch)));
        has_current = true;
      } else if (words[name] == "lastVoteEpoch") {
        topology_.note_vote(DUNLIN_TRY(number_field(words[name + 1], "epoch", 2 * kLastGivenEpoch)));
        has_vote = true;
      }
    }
    if (words.size() % 2 == 0 || !has_current || !has_vote)
      return Error("it must give 'currentEpoch' and 'lastVoteEpoch', each with a number");
    if (std::exchange(has_epochs_, true)) return Error("another line gives the epochs too");
    return {};
  }

  /// `ip:port[@bus-port][,hostname[,name=value]...]`
  Status read_address(std::string_view text, Node& node) const {
    const Words parts = split(text, ',');
    const size_t colon = parts[0].rfind(':');
    if (colon == std::string_view::npos || !is_valid_ip_text(parts[0].substr(0, colon)))
      return bad_field(text, "address");
    const std::string_view ports = parts[0].substr(colon + 1);
    const size_t at = ports.find('@');
    const uint16_t port = DUNLIN_TRY(port_field(ports.substr(0, at)));
    node.address.ip = parts[0].substr(0, colon);
    node.address.bus_port = at == std::string_view::npos ? static_cast<uint16_t>(port + kBusPortDistance)
                                                         : DUNLIN_TRY(port_field(ports.substr(at + 1)));
    if (parts.size() > 1 && !is_valid_hostname(parts[1])) return bad_field(parts[1], "host name");
    if (parts.size() > 1) node.hostname = parts[1];

    std::optional<uint16_t> tcp_port;
    std::optional<uint16_t> tls_port;
    for (const std::string_view extra : std::span(parts).subspan(std::min<size_t>(parts.size(), 2))) {
      const size_t equals = extra.find('=');
      if (equals == std::string_view::npos) return bad_field(extra, "name with a value");
      const std::string_view name = extra.substr(0, equals);
      const std::string_view value = extra.substr(equals + 1);
      if (name == "tcp-port") tcp_port = DUNLIN_TRY(port_field(value));
      if (name == "tls-port") tls_port = DUNLIN_TRY(port_field(value));
      if (name == "shard-id") node.shard = DUNLIN_TRY(id_field(value));
      if (name == "nodename" && is_valid_human_name(value)) node.human_name = value;
    }
    if (!tcp_port && !tls_port) (bus_uses_tls_ ? tcp_port : tls_port) = 0;
    node.address.tcp_port = tcp_port.value_or(port);
    node.address.tls_port = tls_port.value_or(port);
    return {};
  }

  Status read_flag(std::string_view flag, Node& node) {
    if (flag == "master" || flag == "primary") {
      topology_.make_primary(node);
    } else if (flag == "slave" || flag == "replica") {
      topology_.make_replica(node, nullptr);
    } else if (flag == "fail" || flag == "fail?") {
      if (!topology_.is_myself(node))
        topology_.set_health(node, flag == "fail" ? Health::kFailed : Health::kSuspected);
    } else if (flag == "noaddr") {
      node.lacks_address = true;
    } else if (flag == "nofailover") {
      node.never_fails_over = true;
    } else if (flag != "myself" && flag != "noflags" && flag != "handshake") {
      return bad_field(flag, "flag of a node");
    }
    return {};
  }

  Status read_relations(Line& line) {
    if (!line.node) return {};
    if (line.words[kPrimary] != "-") {
      Node* primary = DUNLIN_TRY(other_node(line.words[kPrimary], *line.node));
      topology_.make_replica(*line.node, primary);
    }
    for (const std::string_view slots : std::span(line.words).subspan(kFirstSlots))
      DUNLIN_TRY(slots.starts_with('[') ? read_move(slots, *line.node) : read_slots(slots, *line.node));
    return {};
  }

  Result<Node*> other_node(std::string_view id, const Node& node) const {
    Node* other = topology_.find(DUNLIN_TRY(id_field(id)));
    if (!other || other == &node) return Error::format("no other line has the ID {}", id);
    return other;
  }

  Status read_slots(std::string_view text, Node& node) {
    const size_t dash = text.find('-');
    const Slot first = DUNLIN_TRY(slot_field(text.substr(0, dash)));
    const Slot last = dash == std::string_view::npos ? first : DUNLIN_TRY(slot_field(text.substr(dash + 1)));
    if (last < first) return bad_field(text, "range of slots");
    if (node.role == Role::kUnknown) topology_.make_primary(node);
    for (Slot slot = first; slot <= last && node.is_primary(); ++slot) {
      if (topology_.owner(slot)) return Error::format("slot {} is given twice", slot);
      topology_.assign(slot, &node);
    }
    return {};
  }

  /// `[slot->-target]` or `[slot-<-source]`
  Status read_move(std::string_view text, const Node& node) {
    const bool is_migrating = text.contains(kMigratingArrow);
    const size_t arrow = text.find(is_migrating ? kMigratingArrow : kImportingArrow);
    if (arrow == std::string_view::npos || !text.ends_with(']')) return bad_field(text, "moving slot");
    const Slot slot = DUNLIN_TRY(slot_field(text.substr(1, arrow - 1)));
    text.remove_suffix(1);
    Node* peer = topology_.find(DUNLIN_TRY(id_field(text.substr(arrow + kMigratingArrow.size()))));
    if (!peer) return Error::format("slot {} moves from or to a node that has no line", slot);
    if (topology_.is_myself(node) && node.is_primary() && peer != &node)
      topology_.start_move(
          slot, {is_migrating ? SlotMove::Direction::kMigrating : SlotMove::Direction::kImporting, peer});
    return {};
  }

  bool bus_uses_tls_;
  Random& random_;
  Topology topology_;
  /// This node's first.
  std::vector<Line> lines_;
  bool has_epochs_ = false;
};

}  // namespace

std::string describe_node(const Topology& topology, const Node& node, bool for_tls) {
  return node_line(topology, node, for_tls, node.hostname.empty() ? "" : "," + node.hostname);
}

std::string format_nodes_file(const Topology& topology) {
  std::string text;
  for (const Node* node : topology.nodes()) {
    if (node->in_handshake) continue;
    const std::string extras = fmt::format(
        ",{},tls-port={}{}{},shard-id={}", node->hostname, node->address.tls_port,
        node->human_name.empty() ? "" : ",nodename=", node->human_name, node->head().shard.view());
    text.append(node_line(topology, *node, false, extras)).append("\n");
  }
  return text + fmt::format("vars currentEpoch {} lastVoteEpoch {}\n", topology.current_epoch(),
                            topology.vote_epoch());
}

Result<Topology> parse_nodes_file(std::string_view text, bool bus_uses_tls, Random& random) {
  return NodesFileParser(text, bus_uses_tls, random).parse();
}

}  // namespace dunlin::cluster
