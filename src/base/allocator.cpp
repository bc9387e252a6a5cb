#include "dunlin/base/allocator.h"

#include <fmt/core.h>
#include <unistd.h>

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

void refresh_figures() {
  uint64_t epoch = 1;
  mallctl("epoch", nullptr, nullptr, &epoch, sizeof epoch);
}

size_t read_page_bytes(std::string_view kind) {
  return read_figure(fmt::format("stats.arenas.{}.{}", MALLCTL_ARENAS_ALL, kind)) *
         read_figure("arenas.page");
}

}  // namespace

Stats stats() {
  refresh_figures();
  return {.allocated = read_figure("stats.allocated"),
          .active = read_figure("stats.active"),
          .resident = read_figure("stats.resident"),
          .muzzy = read_page_bytes("pmuzzy")};
}

std::string report() {
  std::string text;
  malloc_stats_print([](void* out, const char* part) { *static_cast<std::string*>(out) += part; }, &text,
                     nullptr);
  return text;
}

void flush_thread_cache() { mallctl("thread.tcache.flush", nullptr, nullptr, nullptr, 0); }

// jemalloc does nothing while another thread is purging, so this looks at what is left and asks again.
void purge() {
  constexpr int kMaxTries = 50;
  constexpr size_t kLittle = 4 << 20;
  flush_thread_cache();
  for (int tries = 0; tries < kMaxTries; ++tries) {
    mallctl(fmt::format("arena.{}.purge", MALLCTL_ARENAS_ALL).c_str(), nullptr, nullptr, nullptr, 0);
    refresh_figures();
    if (read_page_bytes("pdirty") < kLittle) return;
    usleep(2000);
  }
}

void set_background_purging(bool on) { mallctl("background_thread", nullptr, nullptr, &on, sizeof on); }
#endif

}  // namespace dunlin::allocator
