#include "dunlin/filters/filters.h"

#include "dunlin/base/memory_ceiling.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/modules.h"
#include "dunlin/filters/handlers.h"

namespace dunlin {
namespace {

constexpr int kBloomModuleVersion = 80800;

/// What Redis Stack's `loadmodule` lines call the settings.
constexpr std::pair<std::string_view, std::string_view> kOldSettingNames[] = {
    {"error_rate", "bf-error-rate"},
    {"initial_size", "bf-initial-size"},
    {"cf_max_expansions", "cf-max-expansions"},
};

Binding bind_error_rate(double& variable) {
  const auto parse = [&variable](std::string_view text) -> Status {
    const double rate = parse_double(text).value_or(0);
    if (rate <= 0 || rate >= 1) return Error("argument must be in the range (0, 1)");
    variable = std::min(rate, sketches::BloomFilter::kHighestErrorRate);
    return {};
  };
  return {.parse = parse,
          .format = [&variable] { return std::string(NumberText(variable).view()); },
          .accepts = "above 0 and below 1"};
}

}  // namespace

Filters::Filters(const Parts& parts, std::function<size_t()> memory_limit)
    : config_(parts.config), memory_limit_(std::move(memory_limit)), memory_ceiling_(memory_ceiling()) {
  parts.commands.add(Group::kBloom, filters::bloom_commands(), this);
  parts.commands.add(Group::kCuckoo, filters::cuckoo_commands(), this);
  parts.commands.add(Group::kCountMin, filters::count_min_commands(), this);
  parts.commands.add(Group::kTopK, filters::top_k_commands(), this);
  parts.commands.add(Group::kTDigest, filters::t_digest_commands(), this);
  add_settings();
  parts.modules.add({.name = module_of(Group::kBloom),
                     .version = kBloomModuleVersion,
                     .libraries = {"redisbloom", "rebloom"},
                     .configure = [this](auto words) { return configure(words); }});
}

void Filters::add_settings() {
  using Cuckoo = sketches::CuckooFilter;
  config_.add({.name = "bf-error-rate",
               .value = bind_error_rate(settings_.bloom_error_rate),
               .summary = "The false-positive rate of a new Bloom filter. More than 0.25 counts as 0.25."});
  config_.add({.name = "bf-initial-size",
               .value = bind_integer(settings_.bloom_capacity, 1, kMaxCapacity),
               .summary = "How many items a new Bloom filter takes before it grows."});
  config_.add({.name = "bf-expansion-factor",
               .value = bind_integer(settings_.bloom_expansion, 0, kMaxExpansion),
               .summary = "How many times larger each layer of a new Bloom filter is; 0: it never grows."});
  config_.add({.name = "cf-initial-size",
               .value = bind_integer(settings_.cuckoo_capacity, 4, kMaxCapacity),
               .summary = "How many slots a new cuckoo filter has."});
  config_.add({.name = "cf-bucket-size",
               .value = bind_integer(settings_.cuckoo_bucket_size, 1, Cuckoo::kMaxBucketSize),
               .summary = "How many slots each bucket of a new cuckoo filter has."});
  config_.add({.name = "cf-max-iterations",
               .value = bind_integer(settings_.cuckoo_max_iterations, 1, Cuckoo::kMaxKicks),
               .summary = "How many items a new cuckoo filter moves to make room, before it grows."});
  config_.add({.name = "cf-expansion-factor",
               .value = bind_integer(settings_.cuckoo_expansion, 0, kMaxExpansion),
               .summary = "How many times larger each table of a new cuckoo filter is; 0: it never grows."});
  config_.add({.name = "cf-max-expansions",
               .value = bind_integer(settings_.cuckoo_max_tables, 1, Cuckoo::kMaxTables + 1),
               .summary = "A cuckoo filter with this many tables takes no more items."});
}

Status Filters::configure(std::span<const std::string> words) const {
  if (words.size() % 2 != 0) return Error("the module's arguments must be pairs of a name and a value");
  for (size_t i = 0; i < words.size(); i += 2) {
    std::string name = to_lower(words[i]);
    for (const auto& [old_name, new_name] : kOldSettingNames) {
      if (name == old_name) name = new_name;
    }
    const Config::Row* row =
        name.starts_with("bf-") || name.starts_with("cf-") ? config_.find(name) : nullptr;
    if (!row) return Error::format("the module has no argument {}", quote(words[i]));
    DUNLIN_TRY(row->value.parse(words[i + 1]));
  }
  return {};
}

// The system hands out more memory than it has, and ends the process when that is used. A value above
// `maxmemory` would evict all others and then itself. A replay must do what was done before.
bool Filters::allows(const Call& call, size_t bytes) const {
  if (filters::is_replayed(call)) return true;
  const size_t limit = memory_limit_();
  return used_memory() + bytes <= memory_ceiling_ && (limit == 0 || bytes <= limit);
}

}  // namespace dunlin
