// The subcommands of CLIENT for client-side caching.

#include "dunlin/engine/call.h"
#include "dunlin/engine/options.h"
#include "dunlin/pubsub/tracking.h"

namespace dunlin {
namespace {

using enum TrackingState::Mode;

struct TrackingOptions {
  ClientId redirect = 0;
  bool broadcast = false;
  bool opt_in = false;
  bool opt_out = false;
  bool no_loop = false;
  std::vector<std::string_view> prefixes;

  TrackingState::Mode mode() const {
    if (broadcast) return kBroadcast;
    if (opt_in) return kOptIn;
    return opt_out ? kOptOut : kAllReads;
  }
};

Result<TrackingOptions> parse_tracking_options(const Call& call, const ClientList& clients) {
  TrackingOptions given;
  Options options(call, 3);
  while (options.next()) {
    if (options.take("REDIRECT", 1)) {
      if (given.redirect != 0) return Error("ERR A client can only redirect to a single other client");
      given.redirect = DUNLIN_TRY(options.integer());
      if (!clients.find(given.redirect))
        return Error("ERR The client ID you want redirect to does not exist");
    }
    if (options.take("PREFIX", 1)) given.prefixes.push_back(options.text());
    options.flag("BCAST", given.broadcast);
    options.flag("OPTIN", given.opt_in);
    options.flag("OPTOUT", given.opt_out);
    options.flag("NOLOOP", given.no_loop);
  }
  DUNLIN_TRY(options.finish());
  return given;
}

Error cannot_switch(std::string_view what) {
  return Error::format(
      "ERR You can't switch {} before disabling tracking for this client, and then re-enabling it with a "
      "different mode.",
      what);
}

Status check_tracking_mode(const TrackingOptions& options, TrackingState::Mode before) {
  if (!options.broadcast && !options.prefixes.empty())
    return Error("ERR PREFIX option requires BCAST mode to be enabled");
  if (before != kOff && options.broadcast != (before == kBroadcast))
    return cannot_switch("BCAST mode on/off");
  if (options.broadcast && (options.opt_in || options.opt_out))
    return Error("ERR OPTIN and OPTOUT are not compatible with BCAST");
  if (options.opt_in && options.opt_out)
    return Error("ERR You can't specify both OPTIN mode and OPTOUT mode");
  if ((options.opt_in && before == kOptOut) || (options.opt_out && before == kOptIn))
    return cannot_switch("OPTIN/OPTOUT mode");
  return {};
}

Status check_no_overlap(std::string_view prefix, Args others, std::string_view kind) {
  for (const std::string_view other : others) {
    if (!prefix.starts_with(other) && !other.starts_with(prefix)) continue;
    return Error::format(
        "ERR Prefix '{}' overlaps with {} prefix '{}'. Prefixes for a single client must not overlap.",
        prefix, kind, other);
  }
  return {};
}

Status check_prefixes(Args added, Args existing) {
  for (size_t i = 0; i < added.size(); ++i) {
    DUNLIN_TRY(check_no_overlap(added[i], existing, "an existing"));
    DUNLIN_TRY(check_no_overlap(added[i], added.subspan(i + 1), "another provided"));
  }
  return {};
}

Status client_tracking(Tracking& tracking, Call& call) {
  auto options = DUNLIN_TRY(parse_tracking_options(call, tracking.clients()));
  Client& client = call.client();
  if (call.is(2, "OFF")) {
    tracking.disable(client);
    return call.reply().ok();
  }
  if (!call.is(2, "ON")) return errors::kSyntax;
  DUNLIN_TRY(check_tracking_mode(options, client.tracking.mode));
  DUNLIN_TRY(check_prefixes(options.prefixes, tracking.prefixes_of(client)));

  if (options.broadcast && options.prefixes.empty()) options.prefixes.emplace_back();
  tracking.enable(client,
                  {.mode = options.mode(),
                   .no_loop = options.no_loop,
                   .excepts_next = client.tracking.excepts_next,
                   .redirect = options.redirect},
                  options.prefixes);
  return call.reply().ok();
}

Status client_caching(Call& call) {
  TrackingState& state = call.client().tracking;
  if (!state.is_on()) {
    return Error(
        "ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT mode "
        "enabled");
  }
  const bool caches = call.is(2, "YES");
  if (!caches && !call.is(2, "NO")) return errors::kSyntax;
  if (state.mode != (caches ? kOptIn : kOptOut)) {
    return Error::format("ERR CLIENT CACHING {} is only valid when tracking is enabled in {} mode.",
                         caches ? "YES" : "NO", caches ? "OPTIN" : "OPTOUT");
  }
  state.excepts_next = true;
  return call.reply().ok();
}

Status client_getredir(Call& call) { return call.reply().integer(call.client().tracking.shown_redirect()); }

Status client_trackinginfo(Tracking& tracking, Call& call) {
  const TrackingState& state = call.client().tracking;
  const std::pair<bool, std::string_view> flags[] = {
      {!state.is_on(), "off"},
      {state.is_on(), "on"},
      {state.mode == kBroadcast, "bcast"},
      {state.mode == kOptIn, "optin"},
      {state.mode == kOptIn && state.excepts_next, "caching-yes"},
      {state.mode == kOptOut, "optout"},
      {state.mode == kOptOut && state.excepts_next, "caching-no"},
      {state.no_loop, "noloop"},
      {state.redirect_broken, "broken_redirect"}};
  Reply reply = call.reply();
  reply.map(3);
  reply.field("flags").set(std::ranges::count_if(flags, [](const auto& flag) { return flag.first; }));
  for (const auto& [is_set, name] : flags) {
    if (is_set) reply.bulk(name);
  }
  reply.field("redirect").integer(state.shown_redirect());
  return reply.field("prefixes").bulk_array(tracking.prefixes_of(call.client()));
}

constexpr Command kTrackingCommands[] = {
    {.name = "client|tracking",
     .run = with<client_tracking>,
     .arity = -3,
     .flags = kAboutConnections,
     .syntax = "<ON|OFF> [REDIRECT client-id] [PREFIX prefix [PREFIX prefix ...]] [BCAST] [OPTIN] [OPTOUT] "
               "[NOLOOP]",
     .summary = "Be told when keys that this connection may have cached change."},
    {.name = "client|caching",
     .run = client_caching,
     .arity = 3,
     .flags = kAboutConnections,
     .syntax = "<YES|NO>",
     .summary = "Under OPTIN or OPTOUT, choose whether the keys of the next command are tracked."},
    {.name = "client|getredir",
     .run = client_getredir,
     .arity = 2,
     .flags = kAboutConnections,
     .summary = "Tell who gets this connection's invalidations: 0 for itself, -1 for nobody."},
    {.name = "client|trackinginfo",
     .run = with<client_trackinginfo>,
     .arity = 2,
     .flags = kAboutConnections,
     .summary = "Describe how this connection tracks keys."},
};

}  // namespace

void add_tracking_commands(const Tracking::Parts& parts, Tracking& tracking) {
  parts.commands.add(Group::kConnection, kTrackingCommands, &tracking);
}

}  // namespace dunlin
