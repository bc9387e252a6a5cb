#include "dunlin/types/stream_node.h"

#include <string>

namespace dunlin {
namespace {

using listpack::Position;

/// The flags and the two parts of the ID.
constexpr size_t kEntryHeadElements = 3;
constexpr size_t kFlagsSize = 2;

Element number_element(uint64_t number) { return Element(static_cast<int64_t>(number)); }

Position skip_elements(listpack::View list, Position at, size_t count) {
  for (; count > 0; --count) at = list.next(at);
  return at;
}

size_t entry_elements(size_t field_count, bool shares_fields) {
  return kEntryHeadElements + (shares_fields ? field_count : 1 + 2 * field_count);
}

/// Reads a listpack that need not be a node. Once something is amiss it only gives zeros.
class WaryReader {
 public:
  explicit WaryReader(listpack::View list) : list_(list) {}

  bool is_sound() const { return sound_; }
  bool has_more() const { return sound_ && at_ != list_.end(); }
  void require(bool condition) { sound_ = sound_ && condition; }

  uint64_t number() {
    require(has_more() && list_.at(at_).is_integer());
    return sound_ ? list_.read(at_).integer() : 0;
  }

  /// Flags are changed in place, so they must have the shortest form.
  uint64_t flags() {
    const Position start = at_;
    const uint64_t value = number();
    require(at_ - start == kFlagsSize);
    return value;
  }

  void skip(uint64_t count) {
    for (; count > 0 && has_more(); --count) at_ = list_.next(at_);
    require(count == 0);
  }

 private:
  listpack::View list_;
  Position at_ = listpack::View::begin();
  bool sound_ = true;
};

}  // namespace

StreamEntry::StreamEntry(listpack::View list, StreamId base, Direction direction) : list_(list), base_(base) {
  shared_fields_ = skip_elements(list, listpack::View::begin(), 2);
  shared_count_ = list.read(shared_fields_).integer();
  first_entry_ = skip_elements(list, shared_fields_, shared_count_ + 1);
  start_ = end_ = direction == Direction::kUp ? first_entry_ : list.end();
}

bool StreamEntry::step(Direction direction) {
  if (direction == Direction::kUp) {
    if (end_ == list_.end()) return false;
    read_head(end_);
    end_ = skip_elements(list_, body_, (shares_fields() ? 1 : 2) * field_count_ + 1);
    return true;
  }
  if (start_ == first_entry_) return false;
  Position at = list_.previous(start_);
  for (int64_t elements = list_.at(at).integer(); elements > 0; --elements) at = list_.previous(at);
  read_head(at);
  return true;
}

void StreamEntry::read_head(Position at) {
  start_ = at;
  flags_ = list_.read(at).integer();
  id_.ms = base_.ms + list_.read(at).integer();
  id_.seq = base_.seq + list_.read(at).integer();
  field_count_ = shares_fields() ? shared_count_ : list_.read(at).integer();
  body_ = at;
}

StreamNode::StreamNode(StreamFields fields) {
  const Element head[] = {number_element(0), number_element(0), number_element(fields.size() / 2)};
  list_.append(head);
  for (size_t i = 0; i < fields.size(); i += 2) list_.push_back(fields[i]);
  list_.push_back(number_element(0));
  append({}, {}, fields);
}

std::optional<StreamNode> StreamNode::from_bytes(StreamId base, std::string_view bytes) {
  std::string scratch;
  const auto list = listpack::View::from_any_release(bytes, scratch);
  if (!list) return std::nullopt;
  WaryReader in(*list);
  // Redis holds a node only to the sum of its two counts.
  uint64_t stated = in.number();
  stated += in.number();
  size_t live = 0;
  size_t deleted = 0;
  const uint64_t shared_count = in.number();
  in.skip(shared_count);
  in.require(in.number() == 0 && in.has_more());
  // XSETID can let later entries fall below a deleted one, but never below a live one.
  std::optional<StreamId> last_live;
  while (in.has_more()) {
    const uint64_t flags = in.flags();
    const StreamId id{base.ms + in.number(), base.seq + in.number()};
    const bool shares_fields = (flags & StreamEntry::kSharesFields) != 0;
    const uint64_t field_count = shares_fields ? shared_count : in.number();
    in.skip(field_count);
    if (!shares_fields) in.skip(field_count);
    in.require(in.number() == entry_elements(field_count, shares_fields));
    in.require(flags <= (StreamEntry::kDeleted | StreamEntry::kSharesFields));
    in.require(!last_live || id > *last_live);
    if ((flags & StreamEntry::kDeleted) != 0) {
      ++deleted;
    } else {
      last_live = id;
      ++live;
    }
  }
  if (!in.is_sound() || live + deleted != stated) return std::nullopt;
  StreamNode node(*list);
  if (node.size() != live) node.set_counts(live, deleted);
  return node;
}

StreamNode StreamNode::rewritten(StreamId base, StreamId new_base) const {
  const listpack::View list = list_.view();
  StreamNode copy{listpack::View(&listpack::kEmpty.front())};
  const auto copy_elements = [&](Position at, Position end) {
    while (at != end) copy.list_.push_back(list.read(at));
  };
  StreamEntry entry(list, base, Direction::kUp);
  copy_elements(listpack::View::begin(), entry.first_entry_);
  while (entry.step(Direction::kUp)) {
    if (entry.is_deleted() && entry.end_ != list.end()) continue;
    const Element head[] = {Element(entry.flags_), number_element(entry.id().ms - new_base.ms),
                            number_element(entry.id().seq - new_base.seq)};
    copy.list_.append(head);
    copy_elements(skip_elements(list, entry.start_, kEntryHeadElements), entry.end_);
  }
  copy.set_counts(size(), entry.is_deleted() ? 1 : 0);
  return copy;
}

size_t StreamNode::deleted_count() const {
  return list_.view().at(list_.view().next(listpack::View::begin())).integer();
}

StreamId StreamNode::last_id(StreamId base) const {
  StreamEntry entry(list_.view(), base, Direction::kDown);
  entry.step(Direction::kDown);
  return entry.id();
}

bool StreamNode::walk(StreamId base, Direction direction, StreamVisitor visit) const {
  for (StreamEntry entry(list_.view(), base, direction); entry.step(direction);) {
    if (!entry.is_deleted() && !visit(entry)) return false;
  }
  return true;
}

bool StreamNode::has_shared_fields(StreamFields fields) const {
  const listpack::View list = list_.view();
  Position at = skip_elements(list, listpack::View::begin(), 2);
  if (list.read(at).integer() != std::ssize(fields) / 2) return false;
  for (size_t i = 0; i < fields.size(); i += 2) {
    if (list.read(at) != Element(fields[i])) return false;
  }
  return true;
}

void StreamNode::append(StreamId base, StreamId id, StreamFields fields) {
  const bool shares_fields = has_shared_fields(fields);
  list_.push_back(number_element(shares_fields ? StreamEntry::kSharesFields : int64_t{0}));
  list_.push_back(number_element(id.ms - base.ms));
  list_.push_back(number_element(id.seq - base.seq));
  if (!shares_fields) list_.push_back(number_element(fields.size() / 2));
  for (size_t i = 0; i < fields.size(); i += 2) {
    if (!shares_fields) list_.push_back(fields[i]);
    list_.push_back(fields[i + 1]);
  }
  list_.push_back(number_element(entry_elements(fields.size() / 2, shares_fields)));
  list_.replace(listpack::View::begin(), number_element(size() + 1));
}

bool StreamNode::erase(StreamId base, StreamId id) {
  bool found = false;
  walk(base, Direction::kUp, [&](const StreamEntry& entry) {
    found = entry.id() == id;
    if (found) mark_deleted(entry);
    return entry.id() < id;
  });
  if (found) set_counts(size() - 1, deleted_count() + 1);
  return found;
}

size_t StreamNode::erase_front(StreamId base, FunctionRef<bool(StreamId)> should_erase) {
  size_t erased = 0;
  walk(base, Direction::kUp, [&](const StreamEntry& entry) {
    if (!should_erase(entry.id())) return false;
    mark_deleted(entry);
    ++erased;
    return true;
  });
  if (erased > 0) set_counts(size() - erased, deleted_count() + erased);
  return erased;
}

/// The flags keep their size, so a walk may go on.
void StreamNode::mark_deleted(const StreamEntry& entry) {
  list_.replace(entry.start_, Element(entry.flags_ | StreamEntry::kDeleted));
}

void StreamNode::set_counts(size_t live, size_t deleted) {
  const Element counts[] = {number_element(live), number_element(deleted)};
  list_.splice(listpack::View::begin(), std::size(counts), counts);
}

}  // namespace dunlin
