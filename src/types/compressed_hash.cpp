// CompressedHash, and the members of Hash that turn one back into a plain hash.

#include "dunlin/types/compressed_hash.h"

#include <cassert>
#include <vector>

#include "dunlin/containers/string_nodes.h"
#include "dunlin/types/hash_table.h"

namespace dunlin {
namespace {

std::string_view take_prefixed(const char*& at) {
  const std::string_view text = read_prefixed(at);
  at = text.data() + text.size();
  return text;
}

}  // namespace

FieldNames::FieldNames(std::string_view names, std::shared_ptr<CompressionLedger> ledger)
    : names_(static_cast<char*>(allocator::allocate_apart(names.size()))),
      size_(names.size()),
      ledger_(std::move(ledger)) {
  copy_bytes(names, names_);
  ++ledger_->name_lists;
  ledger_->shared_bytes += sizeof(FieldNames) + size_;
}

FieldNames::~FieldNames() {
  --ledger_->name_lists;
  ledger_->shared_bytes -= sizeof(FieldNames) + size_;
  allocator::free_uncached(names_);
}

class CompressedHash::Reader {
 public:
  explicit Reader(const CompressedHash& hash)
      : text_(hash.text_.text().data()),
        names_(hash.layout_.names ? hash.layout_.names->bytes().data() : nullptr),
        left_(hash.size()) {}

  bool next() {
    if (left_ == 0) return false;
    --left_;
    field = names_ ? take_prefixed(names_) : take_prefixed(text_);
    value = take_prefixed(text_);
    return true;
  }

  std::string_view field;
  std::string_view value;

 private:
  const char* text_;
  const char* names_;
  size_t left_;
};

std::optional<CompressedHash::Layout> CompressedHash::layout_of(const Hash& hash) {
  if (const CompressedHash* compressed = hash.compressed())
    return Layout{.fields = compressed->layout_.fields, .buckets = compressed->layout_.buckets};
  if (hash.timed_list() || hash.empty() || hash.size() > kMaxFields) return std::nullopt;
  Layout layout{.fields = static_cast<uint16_t>(hash.size())};
  if (const Hash::Table* table = hash.table()) {
    const size_t buckets = table->nodes().bucket_count();
    // A table that has put off doubling could not be built again at its size.
    if (hash.next_deadline() != kNever || hash.is_untidy() ||
        hash.size() > buckets * Dict<PairNode>::kMaxLoad)
      return std::nullopt;
    layout.buckets = static_cast<uint16_t>(buckets);
  }
  return layout;
}

bool CompressedHash::write(const Hash& hash, Part part, std::string& out) {
  const size_t limit = out.size() + kMaxTextSize;
  bool fits = true;
  NumberText scratch;
  const auto append = [&](Element element) {
    const std::string_view text = element.text(scratch);
    fits = fits && out.size() + prefixed_size(text) <= limit;
    if (fits) append_prefixed(out, text);
  };
  hash.for_each([&](Element field, Element value) {
    if (part != Part::kValues) append(field);
    if (part != Part::kNames) append(value);
  });
  return fits;
}

CompressedHashPtr CompressedHash::make(const Layout& layout, const EncodedText& text) {
  void* block = allocate(sizeof(Layout) + CompressedText::room_for(text));
  static_assert(sizeof(CompressedHash) == sizeof(Layout) + sizeof(CompressedText));
  return CompressedHashPtr(new (block) CompressedHash(layout, text));
}

void DestroyCompressedHash::operator()(CompressedHash* hash) const {
  std::destroy_at(hash);
  FreeBlock()(hash);
}

std::optional<Element> CompressedHash::get(std::string_view field) const {
  for (Reader reader(*this); reader.next();) {
    if (reader.field == field) return reader.value;
  }
  return std::nullopt;
}

void CompressedHash::for_each(Hash::Visitor visit) const {
  for (Reader reader(*this); reader.next();) visit(reader.field, reader.value);
}

// The cursors are those of the table, so a scan may go on in either form.
uint64_t CompressedHash::scan(uint64_t cursor, Hash::Visitor visit) const {
  if (layout_.buckets <= 1) {
    for_each(visit);
    return 0;
  }
  std::vector<std::pair<std::string_view, std::string_view>> pairs;
  pairs.reserve(size());
  for (Reader reader(*this); reader.next();) pairs.emplace_back(reader.field, reader.value);
  // They stand in the order of their buckets.
  const uint64_t mask = layout_.buckets - 1U;
  const auto bucket_of = [mask](const auto& pair) { return hash_bytes(pair.first) & mask; };
  for (const auto& [field, value] : std::ranges::equal_range(pairs, cursor & mask, {}, bucket_of))
    visit(field, value);
  return next_scan_cursor(cursor, mask);
}

Hash::Hash(CompressedHashPtr compressed) : fields_(std::move(compressed)) {}

bool Hash::is_list_of_pairs() const { return packed() || (compressed() && !compressed()->was_table()); }

Hash Hash::expanded() const {
  assert(compressed());
  Hash plain;
  if (compressed()->was_table()) {
    plain.fields_ = Table::copy_of(*this, compressed()->layout().buckets * Dict<PairNode>::kMaxLoad);
    return plain;
  }
  std::vector<Element> entries;
  entries.reserve(2 * size());
  for_each([&](Element field, Element value) { entries.insert(entries.end(), {field, value}); });
  ZipList& pairs = plain.edit_list();
  pairs.insert(pairs.end(), entries);
  return plain;
}

void Hash::expand() { *this = expanded(); }

}  // namespace dunlin
