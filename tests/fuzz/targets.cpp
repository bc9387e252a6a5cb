#include "fuzz/targets.h"

#include <stdexcept>

#include "dunlin/aggregation/expression.h"
#include "dunlin/base/crc64.h"
#include "dunlin/base/file_system.h"
#include "dunlin/base/log.h"
#include "dunlin/base/text.h"
#include "dunlin/config/config_loader.h"
#include "dunlin/config/text_file.h"
#include "dunlin/containers/listpack.h"
#include "dunlin/membership/membership.h"
#include "dunlin/membership/nodes_text.h"
#include "dunlin/persistence/check.h"
#include "dunlin/persistence/rdb/ziplist.h"
#include "dunlin/resp/request_parser.h"
#include "fuzz/json_targets.h"
#include "fuzz/query_target.h"
#include "fuzz/sketch_targets.h"
#include "membership/sample_messages.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

using namespace std::string_literals;

/// A server without sockets that is never started, and so has no files. Input never chooses its commands.
struct Sandbox {
  Sandbox() { log::set_level(log::Level::kNothing); }

  FakeClock clock;
  ManualBackground background;
  Instance instance{clock, background, [] {}};
  TestClient client{instance.core()};
};

Requester& sandbox() {
  static Sandbox server;
  return server.client;
}

void require(bool holds, const char* promise) {
  if (!holds) throw std::logic_error(promise);
}

/// The requests in `input` when it arrives `piece` bytes at a time, and then the error, if any.
std::vector<Words> parse_in_pieces(std::string_view input, size_t piece) {
  RequestParser parser;
  std::vector<Words> requests;
  for (size_t begin = 0, end = 0; end < input.size();) {
    end = std::min(end + piece, input.size());
    for (ArgumentList arguments;; arguments.clear()) {
      const std::string arrived(input.substr(begin, end - begin));
      const auto [outcome, size] = parser.parse(arrived, {}, arguments);
      if (outcome == RequestParser::Outcome::kIncomplete) break;
      if (outcome == RequestParser::Outcome::kInvalid) return requests.push_back({parser.error()}), requests;
      requests.emplace_back(arguments.views.begin(), arguments.views.end());
      begin += size;
    }
  }
  return requests;
}

bool fuzz_resp(std::string_view input) {
  const auto whole = parse_in_pieces(input, input.size());
  require(whole == parse_in_pieces(input, 3), "how input is split does not matter");
  return !whole.empty();
}

bool fuzz_config(std::string_view input) {
  const auto text = decode_text(input);
  if (!text) return false;
  // These two would read whatever file is named, and allocate as many databases as are asked for.
  for (const std::string_view line : split(*text, '\n')) {
    const auto words = split_words(line);
    const std::string name = words && !words->empty() ? to_lower(words->front()) : "";
    if (name == "include" || name == "databases") return false;
  }
  Sandbox fresh;
  return ConfigLoader(fresh.instance.config()).load_text(*text, "input").has_value();
}

bool fuzz_acl(std::string_view input) {
  Words request = {"ACL", "SETUSER", "someone", "reset"};
  for (const std::string_view rule : split(input, ' ')) request.emplace_back(rule);
  if (sandbox().query_words(request).is_error()) return false;
  require(!sandbox().query("ACL GETUSER someone").is_error(), "a user can be described");
  sandbox().query("ACL DRYRUN someone COPY a b DB 2");
  sandbox().query("ACL DRYRUN someone PUBLISH a b");
  return true;
}

bool check_as_file(std::string_view name, std::string_view input) {
  static const ScratchFolder folder;
  write_text(folder / name, input);
  return check_file(system_files(), folder / name, false).is_valid;
}

/// Reads and changes the key `k` in the ways that its type allows.
void exercise_restored_key() {
  for (const char* request : {"COPY k copy REPLACE",
                              "LRANGE k 0 -1",
                              "LREM k 0 a",
                              "RPOP k 3",
                              "HGETALL k",
                              "HSET k a b",
                              "HPERSIST k FIELDS 1 a",
                              "HDEL k b",
                              "SMEMBERS k",
                              "SADD k 5",
                              "SPOP k 2",
                              "ZRANGE k 0 -1 REV",
                              "ZADD k 1 a",
                              "ZPOPMIN k 2",
                              "XINFO STREAM k FULL",
                              "XREVRANGE k + -",
                              "XADD k * a b",
                              "XAUTOCLAIM k g c 0 0",
                              "XREADGROUP GROUP g c STREAMS k >",
                              "XADD k IDMP p i * a b",
                              "XREADGROUP GROUP g c CLAIM 0 STREAMS k >",
                              "XNACK k g SILENT IDS 1 1",
                              "XPENDING k g - + 9",
                              "XTRIM k MAXLEN 1",
                              "JSON.ARRAPPEND k $..* 1",
                              "JSON.DEL k $..[0]",
                              "APPEND k a"}) {
    sandbox().query(request);
  }
}

constexpr size_t kPayloadFooter = 10;

/// The input is a payload without its version and checksum, which a fuzzer would never guess.
bool fuzz_restore(std::string_view input) {
  std::string payload = std::string(input) + '\x0c' + '\0';
  payload.resize(input.size() + kPayloadFooter);
  store(&payload[input.size() + 2], crc64(0, std::string_view(payload).substr(0, input.size() + 2)));
  sandbox().query("DEL k");
  if (sandbox().query_words({"RESTORE", "k", "0", payload}).is_error()) return false;
  exercise_restored_key();
  const RespValue dumped = sandbox().query("DUMP k");
  require(dumped.is_null || !sandbox().query_words({"RESTORE", "k", "0", dumped.text, "REPLACE"}).is_error(),
          "what is dumped can be restored");
  return true;
}

/// What a list of requests, with semicolons between, leaves in the key `k`.
std::string payload_after(std::string_view script) {
  sandbox().query("DEL k");
  for (const std::string_view request : split(script, ';')) sandbox().query(request);
  const std::string payload = sandbox().query("DUMP k").text;
  return payload.substr(0, payload.size() - kPayloadFooter);
}

/// An RDB string with the listpack of 7 and 1.
const std::string kNumbersListPack = "\x0b\x0b\0\0\0\2\0\7\1\1\1\xff"s;
const std::string kKeyMetadata = "\xf3\1\1\0\0\0\2\5\5\1x\0"s;

Words restore_seeds() {
  const std::string big(70, 'x');
  const std::string stream =
      "XADD k 1 a b;XADD k 2 c d;XADD k 3 a e;XGROUP CREATE k g 0;XREADGROUP GROUP g c STREAMS k >;XDEL k 2";
  Words seeds;
  for (const std::string& script : Words{
           "SET k " + big, "RPUSH k a 1 -70000", "HSET k a 1 b x", "HSET k a " + big, "SADD k 1 70000",
           "SADD k a 1", "SADD k " + big, "ZADD k 1 a 2.5 b", "ZADD k 1 " + big,
           "JSON.SET k $ [[1.5],{},null]", "HSET k a 1 b 2;HEXPIRE k 99 FIELDS 1 a",
           "HSET k b 1 a " + big + ";HEXPIRE k 99 FIELDS 1 a", stream,
           stream + ";XADD k IDMP p i * a b;XADD k IDMPAUTO q * a b", stream + ";XNACK k g FAIL IDS 2 3 1"}) {
    seeds.push_back(payload_after(script));
  }
  // Forms that are read but never written: field names apart from their values, and a module's metadata.
  seeds.push_back("\x1d\0"s + kNumbersListPack + "\x0d\x0d\0\0\0\3\0\0\1\1\1\2\1\xff"s);
  seeds.emplace_back("\x1f\1\2\1a\1b\1x\1y");
  seeds.push_back(kKeyMetadata + "\0\1v"s);
  return seeds;
}

Words rdb_seeds() {
  Words seeds = {"\xf2\7\1\1a\x1e\1k" + kNumbersListPack + "\x20\1l\7\1v",
                 "\xf7\1\2\1\2\0\0"s + kKeyMetadata + "\0\1k\1v"s};
  for (const std::string& value : restore_seeds()) {
    if (!value.starts_with(kKeyMetadata)) seeds.push_back(value.substr(0, 1) + "\x01k" + value.substr(1));
  }
  // A checksum of zero means that there is none.
  for (std::string& records : seeds)
    records = fmt::format("REDIS0015{}\xff{}", records, std::string(8, '\0'));
  return seeds;
}

template <class View>
bool walks_both_ways(const std::optional<View>& list) {
  if (!list) return false;
  Words forward;
  for (auto at = list->begin(); at != list->end(); at = list->next(at))
    forward.push_back(list->at(at).to_string());
  require(forward.size() == list->size(), "the count is right");
  for (auto at = list->end(); at != list->begin(); forward.pop_back()) {
    at = list->previous(at);
    require(!forward.empty() && forward.back() == list->at(at).to_string(), "both directions agree");
  }
  return true;
}

Words listpack_seeds() {
  ZipList list;
  for (const std::string& text : Words{"a", "7", "-300", "70000", "5000000000", std::string(300, 'x'), "b"}) {
    list.push_back(Element::compact(text));
  }
  return {std::string(list.bytes())};
}

Words ziplist_seeds() {
  Block<char> storage;
  return {std::string(rdb::encode_ziplist(ziplist::View(listpack_seeds().front()), storage))};
}

bool fuzz_hyperloglog(std::string_view input) {
  sandbox().query_words({"SET", "k", std::string(input)});
  sandbox().query("DEL merged");
  const bool counted = !sandbox().query("PFCOUNT k").is_error();
  for (const char* request : {"PFMERGE merged k", "PFADD k a b c d", "PFCOUNT k merged", "PFDEBUG TODENSE k"})
    sandbox().query(request);
  return counted;
}

Words hyperloglog_seeds() {
  sandbox().query("DEL k");
  sandbox().query("PFADD k 1 2 3 4 5 6");
  return {sandbox().query("GET k").text};
}

bool fuzz_sketches(std::string_view input) {
  if (!fuzz_restore(input)) return false;
  if (sandbox().query("EXISTS k").integer() == 1) exercise_sketch(sandbox());
  return true;
}

Words sketch_seeds() {
  sandbox().query("CONFIG SET rdbcompression no");
  return {payload_after("BF.INSERT k CAPACITY 2 ITEMS a b c"),
          payload_after("CF.RESERVE k 4 EXPANSION 2;CF.INSERT k ITEMS a b c d e f"),
          payload_after("CMS.INITBYDIM k 3 2;CMS.INCRBY k a 5"),
          payload_after("TOPK.RESERVE k 3 2 2 0.9;TOPK.ADD k a b b"),
          payload_after("TDIGEST.CREATE k COMPRESSION 2;TDIGEST.ADD k 1 2 3 4 5 6 7 8 40")};
}

bool fuzz_cmsgpack(std::string_view input) {
  return !sandbox()
              .query_words(
                  {"EVAL", "return cmsgpack.pack(0, cmsgpack.unpack(ARGV[1]))", "0", std::string(input)})
              .is_error();
}

constexpr std::string_view kNodesFileSeed =
    "bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb 127.0.0.1:1@2,h,tls-port=3,nodename=n myself,master - 0 0 1 "
    "connected 0-9 "
    "[1->-cccccccccccccccccccccccccccccccccccccccc]\n"
    "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa ::1:4@5 slave,fail? bbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb 0 "
    "0 1 connected\n"
    "cccccccccccccccccccccccccccccccccccccccc :0@0 master - 0 0 2 disconnected 10-20\n"
    "vars currentEpoch 2 lastVoteEpoch 0\n";

void require_sound(const cluster::Topology& topology) {
  Random random(1);
  require(topology.check_invariants().has_value(), "a topology holds together");
  const auto again = cluster::parse_nodes_file(cluster::format_nodes_file(topology), false, random);
  const auto saved = std::ranges::count(topology.nodes(), false, &cluster::Node::in_handshake);
  require(again && std::ssize(again->nodes()) == saved, "what a node saves, it can load");
}

bool fuzz_nodes_file(std::string_view input) {
  Random random(1);
  const auto topology = cluster::parse_nodes_file(input, false, random);
  if (topology) require_sound(*topology);
  return topology.has_value();
}

/// Surroundings in which nothing that a node sends or saves goes anywhere.
struct Void final : cluster::Transport, cluster::Host {
  cluster::LinkId open(const cluster::Address& /*address*/) override { return ++last_link; }
  void send(std::span<const cluster::LinkId> /*links*/, const cluster::Message& message) override {
    require(cluster::decode(cluster::encode(message)).has_value(), "what a node sends, another can read");
  }
  void close(cluster::LinkId /*link*/) override {}
  std::string peer_ip(cluster::LinkId /*link*/) const override { return "127.0.0.1"; }
  std::string local_ip(cluster::LinkId /*link*/) const override { return "127.0.0.1"; }
  bool save(const cluster::Topology& /*topology*/, cluster::SaveNeed /*need*/) override { return true; }
  cluster::ReplicationProgress progress() const override { return {}; }
  bool pause_writes() override { return true; }
  void resume_writes() override {}
  void drop_keys(const cluster::SlotSet& /*slots*/) override {}
  void deliver(const cluster::Publication& /*publication*/, bool /*is_for_shard*/) override {}

  cluster::LinkId last_link = 0;
};

/// The packets go to a node that knows their senders, so that they also reach its rules.
bool fuzz_bus(std::string_view input) {
  log::set_level(log::Level::kNothing);
  Random random(1);
  FakeClock clock;
  Void around;
  const cluster::Policy policy{.node_timeout_millis = 1000};
  cluster::Membership node(
      {.policy = policy, .clock = clock, .random = random, .transport = around, .host = around},
      cluster::parse_nodes_file(kNodesFileSeed, false, random).value());
  for (node.tick(); !input.empty(); node.tick()) {
    const auto size = cluster::packet_size(input, input.size());
    const auto message = size ? cluster::decode(input.substr(0, *size)) : size.error();
    if (!message) return false;
    input.remove_prefix(*size);
    const cluster::Node* sender = node.topology().find(message->sender.id);
    const bool is_answer =
        sender && sender->outbound != cluster::kNoLink && message->type == cluster::MessageType::kPong;
    node.receive(is_answer ? sender->outbound : ++around.last_link, *message);
    node.settle();
    require_sound(node.topology());
    clock.now += 600;
  }
  return true;
}

Words bus_seeds() {
  Words seeds;
  for (const cluster::Message& message : cluster::sample_messages())
    seeds.push_back(cluster::encode(message));
  seeds.push_back(join(seeds, ""));
  return seeds;
}

bool fuzz_expression(std::string_view input) {
  using aggregation::Value;
  const auto expression = aggregation::Expression::parse(input);
  if (!expression) return false;
  const Value values[] = {Value(1.7e9), Value(std::string("10.5,-3")), Value::null(), Value()};
  const auto lookup = [&](size_t index) -> const Value& { return values[index % std::size(values)]; };
  return expression->evaluate(lookup).has_value();
}

Words expression_seeds() {
  return {"!(@n % 7 >= -2.5e3 ^ 2) || exists(@t) && @t != 'a\\'b'",
          R"(format("%s %s%%", timefmt(month(@n), '%F'), substr(upper(@t), -4, 2)))",
          "case(@n, geodistance(@t, 1, 2) / contains(@t, ','), NULL) + parsetime('12', '%H')",
          "split(to_str(sqrt(@n)), '.', '0') < matched_terms(3)"};
}

}  // namespace

const std::vector<FuzzTarget>& fuzz_targets() {
  static const std::vector<FuzzTarget> targets = {
      {"resp", fuzz_resp, [] { return Words{encode_request({"SET", "k", ""}) + "GET \"\\x6b\" 'a'\r\n"}; }},
      {"config", fuzz_config,
       [] {
         return Words{
             "save 1 2\nmaxmemory 5%\r\n# c\nclient-output-buffer-limit pubsub 1mb 1k 5\nuser a on ~* +get"};
       }},
      {"acl", fuzz_acl,
       [] {
         return Words{"on >p ~a* %R~b &c +@read -get +config|get +select|0 db=0,2 (+set %W~d resetdbs)"};
       }},
      {"rdb", [](std::string_view input) { return check_as_file("dump.rdb", input); }, rdb_seeds},
      {"restore", fuzz_restore, restore_seeds},
      {"aof", [](std::string_view input) { return check_as_file("log.aof", input); },
       [] {
         return Words{
             read_text(source_path("tests/fixtures/0.1.0-aof/appendonlydir/appendonly.aof.2.incr.aof"))};
       }},
      {"ziplist", [](std::string_view input) { return walks_both_ways(rdb::decode_ziplist(input)); },
       ziplist_seeds},
      {"listpack", [](std::string_view input) { return walks_both_ways(listpack::View::from_bytes(input)); },
       listpack_seeds},
      {"bus", fuzz_bus, bus_seeds},
      {"nodes", fuzz_nodes_file, [] { return Words{std::string(kNodesFileSeed)}; }},
      {"expression", fuzz_expression, expression_seeds},
      {"hyperloglog", fuzz_hyperloglog, hyperloglog_seeds},
      {"json", json::fuzz_value<json::parse_text>,
       [] { return Words{R"({"a":[-0,1.5e3,18446744073709551616,"\u00e5\n"],"b":{"c":null},"a":true})"}; }},
      {"cbor", json::fuzz_value<json::parse_cbor>,
       [] {
         return Words{"\xa2\x61x\x9f\x01\x38\x40\xf9\x3c\x01\xf6\xff\x61y\xd8\x54\x44\x01\x38\x01\xbc"};
       }},
      {"jsonpath", json::fuzz_path,
       [] {
         return Words{"$..a[0,-1]['b','a'][::2]", "b.*[1:]", "$..[?(@.a==null&&@.b[*]=~'x'||(@>=$.a[1]))]"};
       }},
      {"sketches", fuzz_sketches, sketch_seeds},
      {"chunks", [](std::string_view input) { return fuzz_chunks(sandbox(), input); },
       [] { return chunk_seeds(sandbox()); }},
      {"query", fuzz_query, query_seeds},
      {"cmsgpack", fuzz_cmsgpack, [] { return Words{"\x93\x01\xa1z\x81\xc3\xcd\x01\x02"}; }},
  };
  return targets;
}

}  // namespace dunlin
