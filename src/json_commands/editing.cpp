// The commands that change numbers, booleans, strings and arrays where they stand.

#include <algorithm>
#include <ranges>

#include "dunlin/json/arithmetic.h"
#include "dunlin/json_commands/workspace.h"

namespace dunlin::json {
namespace {

/// Null if no match had the right kind. A legacy path changes every match too, but tells only of the last.
const Number* last_result(const Workspace& workspace) {
  for (const auto& result : std::views::reverse(workspace.results)) {
    if (result) return &*result;
  }
  return nullptr;
}

Replied reply_results(Reply reply, const Workspace& workspace) {
  reply.array(workspace.results.size());
  for (const auto& result : workspace.results) result ? reply_number(reply, *result) : reply.null();
  return {};
}

/// For the commands whose result is a length.
Status reply_lengths(Call& call, const Workspace& workspace, const Path& path, std::string_view otherwise) {
  if (!path.is_legacy()) return reply_results(call.reply(), workspace);
  const Number* last = last_result(workspace);
  if (!last) return no_such_path(call.size() > 3 ? call.arg(2) : ".", otherwise);
  return reply_number(call.reply(), *last);
}

/// Calls `edit` with the present value of each match of this kind, in an order that keeps the locations
/// valid, and notes what it returns.
void edit_each(Workspace& workspace, Document& document, Kind kind,
               FunctionRef<size_t(Location, Value)> edit) {
  Matches& matches = workspace.matches;
  workspace.results.resize(matches.size());
  matches.sort_for_editing();
  for (const auto& match : matches) {
    const Location location = matches.location_of(match);
    const Value value = matches.size() == 1 ? match.value : document.at(location);
    if (value.kind() == kind) workspace.results[match.rank] = static_cast<int64_t>(edit(location, value));
  }
}

/// A number that is matched twice changes twice, so the results cannot be worked out beforehand. Instead a
/// failure puts the old numbers back.
Status compute_each(Workspace& workspace, Document& document, Operation operation, Number operand) {
  const Matches& matches = workspace.matches;
  std::vector<std::pair<Location, Number>> changed;
  for (const auto& match : matches) {
    const Location location = matches.location_of(match);
    const Value old = match.rank == 0 ? match.value : document.at(location);
    std::optional<Number>& noted = workspace.results.emplace_back();
    if (!old.is_number()) continue;
    const auto result = compute(operation, old.number(), operand);
    if (!result) {
      for (const auto& [place, number] : std::views::reverse(changed))
        document.replace(place, EncodedNumber(number).value());
      return result.error();
    }
    if (matches.size() > 1) changed.emplace_back(location, old.number());
    noted = *result;
    const EncodedNumber encoded(*result);
    if (!document.try_overwrite(old, encoded.value())) document.replace(location, encoded.value());
  }
  return {};
}

template <Operation kOperation>
Status json_compute(Workspace& workspace, Call& call) {
  const Path& path = *DUNLIN_TRY(workspace.path(call, 2));
  const Value operand = DUNLIN_TRY(workspace.parse(call.arg(3)));
  if (!operand.is_number()) return Error("ERR bad input number");
  auto document = DUNLIN_TRY(find_to_edit(workspace, call, path));
  DUNLIN_TRY(compute_each(workspace, *document, kOperation, operand.number()));
  const Number* last = last_result(workspace);
  if (last) document.changed(call.name());

  if (call.reply().is_resp3()) return reply_results(call.reply(), workspace);
  Printer printer = workspace.printer();
  if (path.is_legacy()) {
    if (!last) return no_such_path(call.arg(2), " or does not contains a number");
    printer.value(EncodedNumber(*last).value());
    return workspace.reply(call, printer);
  }
  printer.open('[');
  for (const auto& result : workspace.results) {
    printer.next();
    printer.value(result ? EncodedNumber(*result).value() : Value::null());
  }
  printer.close(']');
  return workspace.reply(call, printer);
}

Status json_toggle(Workspace& workspace, Call& call) {
  const Path& path = *DUNLIN_TRY(workspace.path(call, 2));
  auto document = DUNLIN_TRY(find_to_edit(workspace, call, path));
  edit_each(workspace, *document, Kind::kBoolean, [&](Location location, Value old) {
    const bool toggled = !old.boolean();
    document->replace(location, Value::of(toggled));
    return toggled ? 1 : 0;
  });
  const Number* last = last_result(workspace);
  if (last) document.changed("json.toggle");
  if (!path.is_legacy()) return reply_results(call.reply(), workspace);
  if (!last) return no_such_path(call.arg(2), " or not a bool");
  return call.reply().bulk(std::get<int64_t>(*last) != 0 ? "true" : "false");
}

Status json_strappend(Workspace& workspace, Call& call) {
  if (call.size() > 4) return errors::wrong_arity(call.name());
  const Path& path = *DUNLIN_TRY(workspace.path(call.size() == 4 ? call.arg(2) : "."));
  const Value suffix = DUNLIN_TRY(workspace.parse(call.arg(call.size() - 1)));
  auto document = DUNLIN_TRY(find_to_edit(workspace, call, path));
  size_t strings = 0;
  for (const auto& match : workspace.matches) {
    if (match.value.kind() != Kind::kString) continue;
    if (suffix.kind() != Kind::kString) return wrong_kind(Kind::kString, suffix);
    DUNLIN_TRY(call.check_string_size(match.value.string().size() + suffix.string().size()));
    ++strings;
  }
  DUNLIN_TRY(check_copies(call, strings, suffix.bytes().size()));
  edit_each(workspace, *document, Kind::kString, [&](Location location, Value old) {
    const size_t size = old.string().size() + suffix.string().size();
    document->append_text(location, suffix.string());
    return size;
  });
  if (strings > 0) document.changed("json.strappend");
  return reply_lengths(call, workspace, path, " or not a string");
}

/// Inserts the values from argument `first` on, before `index` or else at the end.
Status insert_values(Workspace& workspace, Call& call, size_t first, std::optional<int64_t> index) {
  const Path& path = *DUNLIN_TRY(workspace.path(call, 2));
  Buffer values;
  size_t depth = 0;
  for (const std::string_view text : call.args(first)) {
    const Value value = DUNLIN_TRY(workspace.parse(text));
    depth = std::max(depth, value.depth());
    values.append(value.bytes());
  }
  auto document = DUNLIN_TRY(find_to_edit(workspace, call, path));
  size_t arrays = 0;
  for (const auto& match : workspace.matches) {
    if (match.value.kind() != Kind::kArray) continue;
    const auto size = index ? static_cast<int64_t>(match.value.size()) : 0;
    if (index && (*index > size || *index < -size)) return Error("ERR index out of bounds");
    DUNLIN_TRY(check_depth(workspace.matches.location_of(match).depth() + 1 + depth));
    ++arrays;
  }
  DUNLIN_TRY(check_copies(call, arrays, values.size()));

  edit_each(workspace, *document, Kind::kArray, [&](Location location, Value array) {
    const size_t size = array.size();
    size_t place = index && *index >= 0 ? *index : size + index.value_or(0);
    for (const char* at = values.data(); at != values.view().end(); at += encoded_size(at))
      document->insert_element(location, place++, Value(at));
    return size + call.size() - first;
  });
  if (arrays > 0) document.changed(call.name());
  return reply_lengths(call, workspace, path, " or not an array");
}

Status json_arrappend(Workspace& workspace, Call& call) {
  return insert_values(workspace, call, 3, std::nullopt);
}

Status json_arrinsert(Workspace& workspace, Call& call) {
  return insert_values(workspace, call, 4, DUNLIN_TRY(call.integer(3)));
}

/// Requires an array that is not empty.
size_t nearest_element(int64_t index, size_t size) {
  const auto count = static_cast<int64_t>(size);
  return std::clamp<int64_t>(index < 0 ? index + count : index, 0, count - 1);
}

Status json_arrtrim(Workspace& workspace, Call& call) {
  const Path& path = *DUNLIN_TRY(workspace.path(call, 2));
  const int64_t start = DUNLIN_TRY(call.integer(3));
  const int64_t stop = DUNLIN_TRY(call.integer(4));
  auto document = DUNLIN_TRY(find_to_edit(workspace, call, path));
  edit_each(workspace, *document, Kind::kArray, [&](Location location, Value array) -> size_t {
    const size_t size = array.size();
    if (size == 0) return 0;
    const size_t first = std::cmp_less(start, size) ? nearest_element(start, size) : size;
    const size_t end = std::max(first, nearest_element(stop, size) + 1);
    document->erase_elements(location, end, size - end);
    document->erase_elements(location, 0, first);
    return end - first;
  });
  if (last_result(workspace)) document.changed("json.arrtrim");
  return reply_lengths(call, workspace, path, " or not an array");
}

Status json_arrpop(Workspace& workspace, Call& call) {
  if (call.size() > 4) return errors::wrong_arity(call.name());
  const Path& path = *DUNLIN_TRY(workspace.path(call, 2));
  const int64_t index = call.size() > 3 ? DUNLIN_TRY(call.integer(3)) : -1;
  auto document = DUNLIN_TRY(find_to_edit(workspace, call, path));
  // The result for an array is the number of its text here. The first stands for an empty array.
  std::vector<std::optional<std::string>> texts(1);
  edit_each(workspace, *document, Kind::kArray, [&](Location location, Value array) -> size_t {
    if (array.empty()) return 0;
    const size_t place = nearest_element(index, array.size());
    texts.emplace_back(to_text(*array.element(static_cast<int64_t>(place))));
    document->erase_elements(location, place, 1);
    return texts.size() - 1;
  });
  if (texts.size() > 1) document.changed("json.arrpop");

  Reply reply = call.reply();
  if (path.is_legacy()) {
    const Number* last = last_result(workspace);
    if (!last) return no_such_path(call.size() > 2 ? call.arg(2) : ".", " or not an array");
    return reply.bulk_or_null(texts[std::get<int64_t>(*last)]);
  }
  reply.array(workspace.results.size());
  for (const auto& result : workspace.results)
    reply.bulk_or_null(texts[result ? std::get<int64_t>(*result) : 0]);
  return {};
}

constexpr Command kEditingCommands[] = {
    {.name = "json.numincrby",
     .run = in_workspace<json_compute<Operation::kAdd>>,
     .arity = 4,
     .flags = kWrite,
     .keys = kEditsFirstKey,
     .member = 1,
     .syntax = "key path value",
     .summary = "Add to each matching number."},
    {.name = "json.nummultby",
     .run = in_workspace<json_compute<Operation::kMultiply>>,
     .arity = 4,
     .flags = kWrite,
     .keys = kEditsFirstKey,
     .member = 1,
     .syntax = "key path value",
     .summary = "Multiply each matching number."},
    {.name = "json.numpowby",
     .run = in_workspace<json_compute<Operation::kRaise>>,
     .arity = 4,
     .flags = kWrite,
     .keys = kEditsFirstKey,
     .member = 1,
     .syntax = "key path value",
     .summary = "Raise each matching number to a power."},
    {.name = "json.toggle",
     .run = in_workspace<json_toggle>,
     .arity = 3,
     .flags = kWrite,
     .keys = kEditsFirstKey,
     .member = 1,
     .syntax = "key path",
     .summary = "Turn each matching boolean into its opposite."},
    {.name = "json.strappend",
     .run = in_workspace<json_strappend>,
     .arity = -3,
     .flags = kWrite | kDenyOom,
     .keys = kEditsFirstKey,
     .member = 1,
     .syntax = "key [path] value",
     .summary = "Add to the end of each matching string."},
    {.name = "json.arrappend",
     .run = in_workspace<json_arrappend>,
     .arity = -4,
     .flags = kWrite | kDenyOom,
     .keys = kEditsFirstKey,
     .member = 1,
     .syntax = "key path value [value ...]",
     .summary = "Add values to the end of each matching array."},
    {.name = "json.arrinsert",
     .run = in_workspace<json_arrinsert>,
     .arity = -5,
     .flags = kWrite | kDenyOom,
     .keys = kEditsFirstKey,
     .member = 1,
     .syntax = "key path index value [value ...]",
     .summary = "Insert values into each matching array."},
    {.name = "json.arrtrim",
     .run = in_workspace<json_arrtrim>,
     .arity = 5,
     .flags = kWrite,
     .keys = kEditsFirstKey,
     .member = 1,
     .syntax = "key path start stop",
     .summary = "Keep only a range of each matching array."},
    {.name = "json.arrpop",
     .run = in_workspace<json_arrpop>,
     .arity = -2,
     .flags = kWrite,
     .keys = kEditsFirstKey,
     .member = 1,
     .syntax = "key [path [index]]",
     .summary = "Remove an element from each matching array, and return it."},
};

}  // namespace

std::span<const Command> editing_commands() { return kEditingCommands; }

}  // namespace dunlin::json
