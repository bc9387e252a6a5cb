#include "dunlin/json/document.h"

#include <cassert>
#include <span>

#include "dunlin/json/builder.h"
#include "dunlin/json/large.h"
#include "dunlin/json/stored.h"

namespace dunlin::json {
namespace {

Block<char> block_with(std::string_view bytes) {
  auto block = allocate_block<char>(bytes.size());
  copy_bytes(bytes, block.get());
  return block;
}

Value child_of(Value container, Step step) {
  const auto child =
      step.is_by_name() ? container.member(step.name) : container.element(static_cast<int64_t>(step.index));
  assert(child);
  return *child;
}

/// Whether no container in a flat value takes more steps to search than a packed one can.
bool is_quick_to_search(Value flat) {
  if (!is_wide(flat.tag()) || !flat.is_container()) return true;
  return flat.size() <= kMaxPacked && flat.for_each_child(is_quick_to_search);
}

}  // namespace

/// The way to a value leads through large containers, and then through packed ones. The *slot* is where the
/// first part ends: it holds the value itself, or the outermost packed container around it.
struct Document::Descent {
  explicit Descent(Value root) : slot(root), target(root) {}

  /// The large container that has the slot; none for the root.
  std::optional<Value> holder;
  Step step_to_slot;
  Value slot;
  Value target;
  /// The packed containers whose bodies an edit changes, as offsets from the slot.
  std::array<uint16_t, kMaxDepth> enclosing;
  size_t enclosing_count = 0;

  void enter_target() {
    enclosing.at(enclosing_count++) = static_cast<uint16_t>(target.address() - slot.address());
  }
};

Document::Document(Value flat) : block_(block_with(Stored(flat).bytes())) {}

Document::Document(const EncodedText& text)
    : block_(allocate_block<char>(kCompressedOffset + CompressedText::room_for(text))) {
  store(block_.get(), Tag::kCompressed);
  new (block_.get() + kCompressedOffset) CompressedText(text);
}

Document::~Document() {
  if (!block_) return;
  if (compressed()) std::destroy_at(compressed());
  free_referent(block_.get());
}

Value Document::at(Location location) const {
  Value value = root();
  while (!location.is_root()) value = child_of(value, location.take_first());
  return value;
}

Document::Descent Document::descend(Location location) const {
  assert(!compressed());
  Descent descent(root());
  while (!location.is_root()) {
    const Step step = location.take_first();
    const Value child = child_of(descent.target, step);
    if (is_reference(descent.target.tag())) {
      descent.holder = descent.target;
      descent.step_to_slot = step;
      descent.slot = child;
    } else {
      descent.enter_target();
    }
    descent.target = child;
  }
  return descent;
}

void Document::put_in_slot(const Descent& descent, std::string_view stored) {
  if (!descent.holder) {
    const size_t size = encoded_size(block_.get());
    free_referent(block_.get());
    splice_block(block_, size, 0, size, stored);
  } else if (descent.step_to_slot.is_by_name()) {
    referent_at<LargeObject>(descent.holder->address())->set(descent.step_to_slot.name, stored);
  } else {
    referent_at<LargeArray>(descent.holder->address())->set(descent.step_to_slot.index, stored);
  }
}

/// Replaces bytes within the packed container in the slot. If that has no room, this makes it a large
/// container instead; the caller starts again, and finds the slot one level further down.
bool Document::try_splice(const Descent& descent, std::string_view removed, std::string_view added) {
  if (removed.size() == added.size()) {
    copy_bytes(added, const_cast<char*>(removed.data()));
    return true;
  }
  const std::string_view old = descent.slot.bytes();
  std::array<char, kPackedHeader + kMaxPacked> edited;
  if (old.size() - removed.size() + added.size() > edited.size()) {
    put_in_slot(descent, Stored::large(descent.slot).bytes());
    return false;
  }
  char* end = copy_bytes({old.begin(), removed.begin()}, edited.data());
  end = copy_bytes({removed.end(), old.end()}, copy_bytes(added, end));
  for (const uint16_t offset : std::span(descent.enclosing).first(descent.enclosing_count)) {
    char* size = &edited[offset + 1];
    store(size, static_cast<uint16_t>(load<uint16_t>(size) - removed.size() + added.size()));
  }
  put_in_slot(descent, {edited.data(), end});
  return true;
}

void Document::replace(Location location, Value flat) {
  const Descent descent = descend(location);
  if (descent.enclosing_count == 0) {
    put_in_slot(descent, Stored(flat).bytes());
  } else if (!try_splice(descent, descent.target.bytes(), flat.bytes())) {
    replace(location, flat);
  }
}

// NOLINTNEXTLINE(readability-convert-member-functions-to-static,readability-make-member-function-const)
bool Document::try_overwrite(Value old, Value scalar) {
  assert(!compressed() && old.kind() < Kind::kString && scalar.kind() < Kind::kString);
  if (old.bytes().size() != scalar.bytes().size()) return false;
  copy_bytes(scalar.bytes(), const_cast<char*>(old.address()));
  return true;
}

void Document::erase(Location location) {
  const Step last = location.take_last();
  if (!last.is_by_name()) {
    erase_elements(location, last.index, 1);
    return;
  }
  Descent descent = descend(location);
  if (is_reference(descent.target.tag())) {
    referent_at<LargeObject>(descent.target.address())->erase(last.name);
    return;
  }
  const char* member = find_member(body_at(descent.target.address()), last.name);
  assert(member);
  descent.enter_target();
  try_splice(descent, {member, skip_values(member, 2)}, {});
}

void Document::add_member(Location object, std::string_view name, Value flat) {
  Descent descent = descend(object);
  assert(descent.target.kind() == Kind::kObject && !descent.target.member(name));
  Buffer member;
  Builder(member).string(name);
  if (is_reference(descent.target.tag())) {
    member.append(Stored(flat).bytes());
    referent_at<LargeObject>(descent.target.address())->add(member.view());
    return;
  }
  // So much of a wide value is enough to find that there is no room.
  member.append(flat.bytes().substr(0, kWideHeader + kMaxPacked));
  descent.enter_target();
  if (!try_splice(descent, {descent.target.bytes().end(), size_t{0}}, member.view()))
    add_member(object, name, flat);
}

void Document::insert_element(Location array, size_t index, Value flat) {
  Descent descent = descend(array);
  assert(descent.target.kind() == Kind::kArray && index <= descent.target.size());
  if (is_reference(descent.target.tag())) {
    referent_at<LargeArray>(descent.target.address())->insert(index, Stored(flat).bytes());
    return;
  }
  const char* place = skip_values(body_at(descent.target.address()).data(), index);
  descent.enter_target();
  if (!try_splice(descent, {place, size_t{0}}, flat.bytes())) insert_element(array, index, flat);
}

void Document::erase_elements(Location array, size_t index, size_t count) {
  Descent descent = descend(array);
  assert(descent.target.kind() == Kind::kArray && index + count <= descent.target.size());
  if (is_reference(descent.target.tag())) {
    referent_at<LargeArray>(descent.target.address())->erase(index, count);
    return;
  }
  const char* first = skip_values(body_at(descent.target.address()).data(), index);
  descent.enter_target();
  try_splice(descent, {first, skip_values(first, count)}, {});
}

void Document::append_text(Location string, std::string_view text) {
  const Value old = at(string);
  const bool is_plain = old.is_plain_string() && needs_no_escapes(text);
  if (old.tag() == Tag::kLongString) {
    LongString& grown = *referent_at<LongString>(old.address());
    grown.text += text;
    grown.is_plain = is_plain;
    return;
  }
  Buffer joined;
  Builder(joined).string(std::string(old.string()).append(text), is_plain);
  replace(string, Value(joined.data()));
}

size_t Document::compressible_size() const {
  if (compressed()) return compressed()->text_size();
  if (is_packed()) return encoded_size(block_.get());
  constexpr size_t kMostBlocks = 4 * CompressedText::kMaxTextSize / kMaxPacked;
  const size_t size = has_more_blocks_than(kMostBlocks) ? 0 : memory_usage(0);
  return size <= CompressedText::kMaxTextSize ? size : 0;
}

bool Document::write_flat(std::string& out) const {
  if (is_packed() || compressed()) {
    out += root().bytes();
    return true;
  }
  Buffer flat;
  Builder(flat).copy(root());
  const bool fits = flat.size() <= CompressedText::kMaxTextSize && is_quick_to_search(Value(flat.data()));
  if (fits) out += flat.view();
  return fits;
}

Document Document::clone() const {
  if (compressed()) return Document(compressed()->encoded());
  Document copy(block_with(root().bytes()));
  clone_referent(copy.block_.get());
  return copy;
}

size_t Document::memory_usage(size_t samples) const {
  return usable_size(block_.get()) + referent_bytes(block_.get(), samples == 0);
}

bool Document::has_more_blocks_than(size_t count) const { return count_blocks(block_.get(), count) >= count; }

uint64_t Document::compact(Compactor& compactor, uint64_t cursor) {
  if (cursor == 0) compactor.move(block_);
  return compact_referent(block_.get(), compactor, cursor);
}

void Document::prefetch_member(const MemberHint& hint) const {
  hint.fetch_from_block(block_.get(), [this] {
    return compressed() ? kCompressedOffset + sizeof(CompressedText) + compressed()->stored_size()
                        : encoded_size(block_.get());
  });
}

}  // namespace dunlin::json
