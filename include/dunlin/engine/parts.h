#pragma once

#include <type_traits>

namespace dunlin {

class Alarm;
class Background;
class Blocking;
class CallStack;
class ClientList;
class Clock;
class CommandTable;
class Config;
struct DebugActions;
class Engine;
struct EngineEvents;
struct EngineStats;
class FunctionLibraries;
class InfoSources;
class Keyspace;
class Latency;
class Modules;
class Pauses;
struct RequestLimits;
struct ServerState;
class Authority;
class Watches;
class WriteFeed;

namespace detail {

/// A reference to one part, under the part's usual name. It is taken from any object with a member of that
/// name.
template <class T>
struct Part;
// NOLINTBEGIN(bugprone-macro-parentheses): a type and a name that is declared
#define DUNLIN_PART(Type, name)                                            \
  template <>                                                              \
  struct Part<Type> {                                                      \
    Part(std::true_type /*from_owner*/, auto& owner) : name(owner.name) {} \
    Type& name;                                                            \
  }
// NOLINTEND(bugprone-macro-parentheses)
DUNLIN_PART(Alarm, alarm);
DUNLIN_PART(Background, background);
DUNLIN_PART(Blocking, blocking);
DUNLIN_PART(CallStack, calls);
DUNLIN_PART(ClientList, clients);
DUNLIN_PART(Clock, clock);
DUNLIN_PART(CommandTable, commands);
DUNLIN_PART(Config, config);
DUNLIN_PART(DebugActions, debug_actions);
DUNLIN_PART(Engine, engine);
DUNLIN_PART(EngineEvents, events);
DUNLIN_PART(EngineStats, stats);
DUNLIN_PART(FunctionLibraries, functions);
DUNLIN_PART(InfoSources, info);
DUNLIN_PART(Keyspace, keyspace);
DUNLIN_PART(Latency, latency);
DUNLIN_PART(Modules, modules);
DUNLIN_PART(Pauses, pauses);
DUNLIN_PART(RequestLimits, request_limits);
DUNLIN_PART(ServerState, state);
DUNLIN_PART(Authority, authority);
DUNLIN_PART(Watches, watches);
DUNLIN_PART(WriteFeed, feed);
#undef DUNLIN_PART

}  // namespace detail

/// The parts of the server that a feature depends on. It can reach those that it lists, and no others:
///
///     using Parts = Uses<Config, Keyspace>;       // gives parts.config and parts.keyspace
///
/// It converts from anything that has them all: the server's Core, a longer list, or a struct in a test.
template <class... Ts>
struct Uses : detail::Part<Ts>... {
  template <class Owner>
    requires(!std::is_same_v<std::remove_const_t<Owner>, Uses>)
  Uses(Owner& owner) : detail::Part<Ts>(std::true_type(), owner)... {}
};

namespace detail {

template <class List, class... More>
struct Union {
  using Type = List;
};
template <class List, class... More>
struct Union<List, Uses<>, More...> : Union<List, More...> {};
template <class... Ts, class Next, class... Rest, class... More>
struct Union<Uses<Ts...>, Uses<Next, Rest...>, More...>
    : Union<std::conditional_t<(std::is_same_v<Next, Ts> || ...), Uses<Ts...>, Uses<Ts..., Next>>,
            Uses<Rest...>, More...> {};

}  // namespace detail

/// For a feature that is made of others: the parts of all these lists.
template <class... Lists>
using UsesAll = detail::Union<Lists...>::Type;

}  // namespace dunlin
