#include "dunlin/commands/lists/list_keys.h"

#include <algorithm>
#include <string>

namespace dunlin {
namespace {

constexpr ErrorText kElementTooLarge{"ERR Element too large"};

std::string_view pop_command(ListEnd end) { return end == ListEnd::kFront ? "LPOP" : "RPOP"; }

void pop(Call& call, Writable<List>& list, ListEnd end, size_t count) {
  reply_elements(call.reply(), *list, end, 0, count);
  list->drop(end, count, call.limits().list);
  list.changed(pop_event(end), count);
}

/// Replies with the element too. It is copied only if pushing it could move its bytes.
void transfer(const Call& call, List& source, ListEnd from, List& target, ListEnd to) {
  const ListLimits& limits = call.limits().list;
  const bool rotates = &source == &target;
  const auto push = [&](std::string_view text) {
    call.reply().bulk(text);
    target.push(to, {&text, 1}, limits);
  };
  std::string kept;
  source.walk(from, 0, 1, [&](Element element) {
    NumberText scratch;
    if (rotates) {
      kept = element.text(scratch);
    } else {
      push(element.text(scratch));
    }
    return true;
  });
  source.drop(from, 1, limits);
  if (rotates) push(kept);
}

}  // namespace

Result<ListEnd> parse_list_end(const Call& call, size_t index) {
  if (call.is(index, "LEFT")) return ListEnd::kFront;
  if (call.is(index, "RIGHT")) return ListEnd::kBack;
  return errors::kSyntax;
}

Status check_list_elements(Args texts) {
  for (const std::string_view text : texts) {
    if (text.size() > List::kMaxElementBytes) return kElementTooLarge;
  }
  return {};
}

void reply_elements(Reply reply, const List& list, ListEnd from, size_t skip, size_t count) {
  list.walk(from, skip, count, [&](Element element) {
    reply.bulk(element);
    return true;
  });
}

Replied pop_one(Call& call, Writable<List>& list, ListEnd end) {
  pop(call, list, end, 1);
  call.propagate({pop_command(end), list.key().text});
  return {};
}

Replied pop_many(Call& call, Writable<List>& list, ListEnd end, size_t count) {
  count = std::min(count, list->size());
  call.reply().array(count);
  if (count == 0) return {};
  pop(call, list, end, count);
  call.propagate({pop_command(end), list.key().text, Element(static_cast<int64_t>(count))});
  return {};
}

Result<bool> pop_first_list(Call& call, const MultiPop& request) {
  for (size_t i = request.first_key; i < request.end_key; ++i) {
    auto list = DUNLIN_TRY(call.write<List>(i));
    if (!list.exists()) continue;
    call.reply().array(2);
    call.reply().bulk(call.arg(i));
    pop_many(call, list, request.from_back ? ListEnd::kBack : ListEnd::kFront, request.count);
    return true;
  }
  return false;
}

Result<bool> move_element(Call& call, ListEnd from, ListEnd to) {
  auto source = DUNLIN_TRY(call.write<List>(1));
  if (!source.exists()) return false;
  auto target = DUNLIN_TRY(call.write_or_create<List>(2));

  transfer(call, *source, from, *target, to);
  target.changed(push_event(to), 0);
  source.changed(pop_event(from));
  return true;
}

}  // namespace dunlin
