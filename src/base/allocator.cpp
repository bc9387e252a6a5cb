#include "dunlin/base/allocator.h"

#include <fmt/core.h>

#include <cstdint>

#include "dunlin/base/memory.h"

#ifndef DUNLIN_SANITIZE
#include <jemalloc/jemalloc.h>
#endif

namespace dunlin::allocator {

#ifdef DUNLIN_SANITIZE
Stats stats() { return {.allocated = used_memory(), .active = used_memory(), .resident = resident_memory()}; }
std::string report() { return "Stats not supported for the current allocator"; }
void flush_thread_cache() {}
void purge() {}
void set_background_purging(bool /*on*/) {}
#else
namespace {

size_t read_figure(const std::string& name) {
  size_t figure = 0;
  size_t size = sizeof figure;
  mallctl(name.c_str(), &figure, &size, nullptr, 0);
  return figure;
}

}  // namespace

Stats stats() {
  uint64_t epoch = 1;  // writing it refreshes the figures
  mallctl("epoch", nullptr, nullptr, &epoch, sizeof epoch);
  return {.allocated = read_figure("stats.allocated"),
          .active = read_figure("stats.active"),
          .resident = read_figure("stats.resident"),
          .muzzy = read_figure(fmt::format("stats.arenas.{}.pmuzzy", MALLCTL_ARENAS_ALL)) *
                   read_figure("arenas.page")};
}

std::string report() {
  std::string text;
  malloc_stats_print([](void* out, const char* part) { *static_cast<std::string*>(out) += part; }, &text,
                     nullptr);
  return text;
}

void flush_thread_cache() { mallctl("thread.tcache.flush", nullptr, nullptr, nullptr, 0); }

void purge() {
  flush_thread_cache();
  mallctl(fmt::format("arena.{}.purge", MALLCTL_ARENAS_ALL).c_str(), nullptr, nullptr, nullptr, 0);
}

void set_background_purging(bool on) { mallctl("background_thread", nullptr, nullptr, &on, sizeof on); }
#endif

}  // namespace dunlin::allocator
