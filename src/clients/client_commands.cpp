// The subcommands of CLIENT that name and describe a connection.

#include "dunlin/clients/client_commands.h"

#include "dunlin/clients/client_report.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/client_name.h"

namespace dunlin {
namespace {

Status client_id(Call& call) { return call.reply().integer(call.client().id); }

Status client_getname(Call& call) {
  const std::string& name = call.client().name;
  return name.empty() ? call.reply().null() : call.reply().bulk(name);
}

Status client_setname(Call& call) {
  DUNLIN_TRY(check_client_name(call.arg(2)));
  call.client().name.assign(call.arg(2)).shrink_to_fit();
  return call.reply().ok();
}

Status client_setinfo(Call& call) {
  const bool is_name = call.is(2, "LIB-NAME");
  if (!is_name && !call.is(2, "LIB-VER")) return Error::format("ERR Unrecognized option '{}'", call.arg(2));
  if (!is_visible_ascii(call.arg(3))) {
    return Error::format("ERR {} cannot contain spaces, newlines or special characters.", call.arg(2));
  }
  (is_name ? call.client().library_name : call.client().library_version).assign(call.arg(3)).shrink_to_fit();
  return call.reply().ok();
}

Status client_info(Call& call) {
  const Client& client = call.client();
  return call.reply().verbatim(client.link ? describe_client(client, call.now()) + '\n' : "");
}

constexpr Command kClientCommands[] = {
    {.name = "client", .arity = -2, .summary = "Inspect and control connections."},
    {.name = "client|id",
     .run = client_id,
     .arity = 2,
     .flags = kAboutConnections,
     .summary = "Tell this connection's number."},
    {.name = "client|getname",
     .run = client_getname,
     .arity = 2,
     .flags = kAboutConnections,
     .summary = "Tell this connection's name."},
    {.name = "client|setname",
     .run = client_setname,
     .arity = 3,
     .flags = kAboutConnections,
     .tips = kOnAllNodes,
     .syntax = "connection-name",
     .summary = "Name this connection."},
    {.name = "client|setinfo",
     .run = client_setinfo,
     .arity = 4,
     .flags = kAboutConnections,
     .tips = kOnAllNodes,
     .syntax = "<LIB-NAME libname|LIB-VER libver>",
     .summary = "Record which library made this connection."},
    {.name = "client|info",
     .run = client_info,
     .arity = 2,
     .flags = kAboutConnections,
     .tips = "nondeterministic_output",
     .summary = "Describe this connection."},
};

}  // namespace

void add_client_commands(const ClientCommandParts& parts) {
  parts.commands.add(Group::kConnection, kClientCommands);
}

}  // namespace dunlin
