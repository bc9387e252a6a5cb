#include "dunlin/server/cpu_lists.h"

#include <cerrno>
#include <cstring>

#include "dunlin/base/log.h"
#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"
#include "dunlin/config/config.h"
#include "dunlin/persistence/child_runner.h"

namespace dunlin {
namespace {

/// Reads "0,2-3,8-15:2", where the number after a colon is a step.
std::optional<cpu_set_t> parse_cpu_list(std::string_view list) {
  cpu_set_t cpus{};
  for (const std::string_view part : split(list, ',')) {
    const size_t colon = part.find(':');
    const std::string_view range = part.substr(0, colon);
    const size_t dash = range.find('-');
    const auto first = parse_unsigned(range.substr(0, dash));
    const auto last = dash == std::string_view::npos ? first : parse_unsigned(range.substr(dash + 1));
    const uint64_t step =
        colon == std::string_view::npos ? 1 : parse_unsigned(part.substr(colon + 1)).value_or(0);
    if (!first || !last || *first > *last || *last >= CPU_SETSIZE || step == 0 || step >= CPU_SETSIZE)
      return std::nullopt;
    for (uint64_t cpu = *first; cpu <= *last; cpu += step) CPU_SET(cpu, &cpus);
  }
  return cpus;
}

Binding bind_cpu_list(std::string& variable) {
  Binding binding = bind_text(variable);
  binding.parse = [&variable](std::string_view text) -> Status {
    if (!parse_cpu_list(text)) return Error("argument must be a list of CPUs, such as 0,2-3,8-15:2");
    variable = text;
    return {};
  };
  binding.accepts = "CPUs, as in 0,2-3,8-15:2";
  return binding;
}

}  // namespace

CpuLists::CpuLists(const Parts& parts) {
  // It fails on a machine with more CPUs than the set holds. Moving to all of those is then the nearest.
  if (sched_getaffinity(0, sizeof initial_, &initial_) != 0)
    initial_ = *parse_cpu_list(fmt::format("0-{}", CPU_SETSIZE - 1));
  const auto add = [&](std::string_view name, std::string_view alias, std::string& list,
                       std::string_view summary) {
    parts.config.add({.name = name,
                      .alias = alias,
                      .value = bind_cpu_list(list),
                      .flags = kImmutable,
                      .summary = summary});
  };
  add("server-cpulist", "server_cpulist", server_, "The CPUs of the main thread.");
  add("bio-cpulist", "bio_cpulist", background_, "The CPUs of the background threads.");
  add("aof-rewrite-cpulist", "aof_rewrite_cpulist", rewrite_, "The CPUs of a child that rewrites the AOF.");
  add("bgsave-cpulist", "bgsave_cpulist", snapshot_, "The CPUs of a child that takes a snapshot.");

  // A thread inherits its CPUs, so the main thread takes those of the others while they start, which is at
  // StartOrder::kFeatures.
  const auto lend_main_thread = [this]() -> Status {
    if (!background_.empty()) move_to(background_);
    return {};
  };
  const auto move_main_thread = [this]() -> Status {
    if (!server_.empty() || !background_.empty()) move_to(server_);
    return {};
  };
  listeners_.add(parts.events.starting, lend_main_thread, StartOrder::kProcess);
  listeners_.add(parts.events.starting, move_main_thread, StartOrder::kListening);
}

void CpuLists::enter_child(ChildKind kind) const {
  const std::string& list = kind == ChildKind::kRewrite ? rewrite_ : snapshot_;
  if (!list.empty() || !server_.empty()) move_to(list);
}

void CpuLists::move_to(const std::string& list) const {
  const cpu_set_t cpus = list.empty() ? initial_ : *parse_cpu_list(list);
  if (sched_setaffinity(0, sizeof cpus, &cpus) != 0)
    log::warning("Can't move to the CPUs '{}': {}", list, std::strerror(errno));
}

}  // namespace dunlin
