#include "support/contents.h"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"

namespace dunlin {
namespace {

constexpr int kDatabases = 16;

/// Takes out of XINFO STREAM FULL what depends on clocks or on the layout in memory, and the two counters
/// that Redis 7 gets wrong. StreamLagTest follows those through replication and files.
void keep_stream_essentials(RespValue& report) {
  std::vector<RespValue> kept;
  for (size_t i = 0; i + 1 < report.elements.size(); i += 2) {
    const std::string& name = report.elements[i].text;
    RespValue& value = report.elements[i + 1];
    if (name.starts_with("radix-tree-") || name.ends_with("-time")) continue;
    // Older servers lack these.
    if (name.starts_with("idmp-") || name.starts_with("pids-") || name.starts_with("iids-") ||
        name == "nacked-count")
      continue;
    if (name == "lag" || name == "entries-read") continue;
    for (RespValue& part : value.elements) {
      if (name == "groups" || name == "consumers") keep_stream_essentials(part);
      if (name == "pending") part.elements.erase(part.elements.end() - 2);
    }
    kept.insert(kept.end(), {report.elements[i], value});
  }
  report.elements = std::move(kept);
}

RespValue read_value(Requester& client, const std::string& type, const std::string& key) {
  if (type == "string") return client.query_words({"GET", key});
  if (type == "list") return client.query_words({"LRANGE", key, "0", "-1"});
  if (type == "set") return client.query_words({"SMEMBERS", key}).sorted();
  if (type == "hash") return client.query_words({"HGETALL", key}).sorted(2);
  if (type == "stream") {
    RespValue report = client.query_words({"XINFO", "STREAM", key, "FULL", "COUNT", "0"});
    keep_stream_essentials(report);
    return report;
  }
  if (type != "zset") throw std::runtime_error("cannot read a key of type " + type);
  RespValue members = client.query_words({"ZRANGE", key, "0", "-1", "WITHSCORES"});
  for (size_t i = 1; i < members.elements.size(); i += 2) {
    std::string& score = members.elements[i].text;
    score = NumberText(parse_double(score).value() + 0.0).view();
  }
  return members;
}

/// Empty on a server that has no such thing.
std::map<std::string, int64_t> read_field_deadlines(Requester& client, const std::string& key) {
  const std::vector<RespValue> fields = client.query_words({"HKEYS", key}).elements;
  Words request = {"HPEXPIRETIME", key, "FIELDS", std::to_string(fields.size())};
  for (const RespValue& field : fields) request.push_back(field.text);
  const std::vector<RespValue> replies = client.query_words(request).elements;
  std::map<std::string, int64_t> deadlines;
  for (size_t i = 0; i < replies.size(); ++i) {
    if (replies[i].integer() >= 0) deadlines[fields[i].text] = replies[i].integer();
  }
  return deadlines;
}

}  // namespace

Contents read_contents(Requester& client) {
  Contents contents;
  for (int db = kDatabases - 1; db >= 0; --db) {
    client.query(fmt::format("SELECT {}", db));
    for (const RespValue& key : client.query("KEYS *").elements) {
      const std::string type = client.query_words({"TYPE", key.text}).text;
      if (type == "none") continue;  // it expired just now
      contents[fmt::format("{}:{}", db, key.text)] = {
          type + ' ' + read_value(client, type, key.text).show(),
          client.query_words({"PEXPIRETIME", key.text}).integer(),
          type == "hash" ? read_field_deadlines(client, key.text) : std::map<std::string, int64_t>()};
    }
  }
  return contents;
}

std::string first_difference(const Contents& ours, const Contents& theirs, int64_t slack_millis) {
  for (const auto& [name, content] : theirs) {
    if (!ours.contains(name)) return fmt::format("key {} is missing", quote(name));
  }
  for (const auto& [name, content] : ours) {
    const auto other = theirs.find(name);
    if (other == theirs.end()) return fmt::format("key {} should not exist", quote(name));
    if (content.value != other->second.value) {
      return fmt::format("key {} holds {:.1000}\ninstead of {:.1000}", quote(name), quote(content.value),
                         quote(other->second.value));
    }
    const auto are_alike = [slack_millis](const auto& a, const auto& b) {
      return a.first == b.first && std::abs(a.second - b.second) <= slack_millis;
    };
    if (!std::ranges::equal(content.field_deadlines, other->second.field_deadlines, are_alike))
      return fmt::format("key {} has other deadlines for its fields", quote(name));
    const auto [early, late] = std::minmax(content.deadline, other->second.deadline);
    if (late - slack_millis > early || (early < 0 && early != late)) {
      return fmt::format("key {} expires at {} instead of {}", quote(name), content.deadline,
                         other->second.deadline);
    }
  }
  return "";
}

}  // namespace dunlin
