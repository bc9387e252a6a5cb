#include "dunlin/persistence/loading.h"

#include <algorithm>
#include <cassert>
#include <climits>

#include "dunlin/base/log.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"

namespace dunlin {
namespace {

constexpr double kSecondsPerProgressLine = 5;

Status refuse_while_loading(Call& call, const ServerState& state) {
  const bool replays = (call.client().modes & kReplaying) != 0;
  if (replays || call.origin() == Origin::kScript || (call.flags() & kLoading) != 0) return {};
  if (state.serves_while_loading && (call.flags() & kNoAsyncLoading) == 0) return {};
  return kLoadingError;
}

}  // namespace

Loading::Scope::Scope(Loading& loading, uint64_t total_bytes) : loading_(loading) {
  loading.started_millis_ = loading.parts_.clock.unix_millis();
  loading.total_bytes_ = total_bytes;
  loading.loaded_bytes_ = loading.served_at_bytes_ = 0;
  loading.logged_at_seconds_ = 0;
  loading.parts_.state.loading = true;
  loading.gate_.set_active(true);
  loading.parts_.engine.begin_batch();
}

Loading::Scope::~Scope() {
  loading_.parts_.state.loading = false;
  loading_.gate_.set_active(false);
}

Result<size_t> Loading::Meter::read(std::span<char> into) {
  assert(loading_.parts_.state.loading);
  auto got = source_.read(into.first(std::min<size_t>(into.size(), loading_.serve_interval_bytes_)));
  if (got) loading_.advance(*got);
  return got;
}

Loading::Loading(const Parts& parts)
    : parts_(parts),
      gate_(
          parts.events.gates, [this](Call& call) { return refuse_while_loading(call, parts_.state); },
          GateOrder::kLoading) {
  parts.config.add({.name = "loading-process-events-interval-bytes",
                    .value = bind_bytes(serve_interval_bytes_, 1024, INT_MAX),
                    .flags = kHidden,
                    .summary = "While loading, clients are answered after every so many bytes."});
  listeners_.add(parts.info[InfoSection::kPersistence], [this](InfoWriter& out) { add_info(out); });
}

double Loading::seconds() const {
  return static_cast<double>(parts_.clock.unix_millis() - started_millis_) / 1000;
}

double Loading::fraction() const {
  return total_bytes_ == 0 ? 0 : static_cast<double>(loaded_bytes_) / static_cast<double>(total_bytes_);
}

void Loading::advance(uint64_t bytes) {
  loaded_bytes_ += bytes;
  if (loaded_bytes_ < served_at_bytes_ + serve_interval_bytes_) return;
  served_at_bytes_ = loaded_bytes_;
  if (seconds() >= logged_at_seconds_ + kSecondsPerProgressLine) {
    logged_at_seconds_ = seconds();
    log::notice("Loading: {} read{}", format_bytes(loaded_bytes_),
                total_bytes_ == 0 ? "" : fmt::format(" ({:.0f}%)", fraction() * 100));
  }
  parts_.events.loop_held();
}

void Loading::add_info(InfoWriter& out) const {
  if (!gate_.active()) return;
  out.add("loading_start_time", started_millis_ / 1000);
  out.add("loading_total_bytes", total_bytes_);
  out.add("loading_loaded_bytes", loaded_bytes_);
  out.format("loading_loaded_perc", "{:.2f}", fraction() * 100);
  out.format("loading_eta_seconds", "{:.0f}", fraction() > 0 ? seconds() * (1 / fraction() - 1) : 1);
}

}  // namespace dunlin
