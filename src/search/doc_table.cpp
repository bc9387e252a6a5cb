#include "dunlin/search/doc_table.h"

#include <algorithm>

#include "dunlin/base/bytes.h"

namespace dunlin::search {

DocId DocTable::add(std::string_view name) {
  const DocId doc = rows_.next_unused(first_free_);
  first_free_ = doc + 1;
  Block<Name> node = allocate_block<Name>(sizeof(Name) + name.size());
  *node = {doc, static_cast<uint32_t>(name.size())};
  copy_bytes(name, reinterpret_cast<char*>(node.get() + 1));
  name_bytes_ += size_class(sizeof(Name) + name.size());
  rows_.set(doc, {.name = &names_.insert(std::move(node))});
  return doc;
}

void DocTable::remove(DocId doc) {
  name_bytes_ -= size_class(sizeof(Name) + name(doc).size());
  names_.erase(name(doc));
  if (names_.empty()) names_ = {};
  rows_.erase(doc);
  first_free_ = std::min(first_free_, doc);
}

DocId DocTable::find(std::string_view name) const {
  const Name* node = names_.find(name);
  return node ? node->doc : kNoDoc;
}

}  // namespace dunlin::search
