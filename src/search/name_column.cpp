#include "dunlin/search/name_column.h"

namespace dunlin::search {
namespace {

constexpr DocId kNamesPerGroup = 16;
constexpr size_t kMaxGroupedName = UINT8_MAX;

std::string_view name_in_group(std::string_view group, size_t place) {
  size_t offset = kNamesPerGroup;
  for (const char size : group.substr(0, place)) offset += static_cast<uint8_t>(size);
  return group.substr(offset, static_cast<uint8_t>(group[place]));
}

}  // namespace

std::string_view NameColumn::operator[](DocId doc) const {
  if (const std::string* name = long_names_.find(doc)) return *name;
  const PackedBytes* group = groups_.find(doc / kNamesPerGroup);
  return group ? name_in_group(group->view(), doc % kNamesPerGroup) : std::string_view();
}

void NameColumn::set(DocId doc, std::string_view name) {
  if (const std::string* old = long_names_.find(doc)) bytes_ -= old->size();
  long_names_.erase(doc);
  const bool is_short = name.size() <= kMaxGroupedName;
  set_in_group(doc, is_short ? name : std::string_view());
  if (is_short) return;
  long_names_.set(doc, std::string(name));
  bytes_ += name.size();
}

void NameColumn::set_in_group(DocId doc, std::string_view name) {
  const DocId number = doc / kNamesPerGroup;
  if (groups_.find(number)) {
    bytes_ -= groups_[number].capacity();
  } else {
    groups_.set(number, PackedBytes(std::string(kNamesPerGroup, '\0')));
  }
  PackedBytes& group = groups_[number];
  const std::string_view old = name_in_group(group.view(), doc % kNamesPerGroup);
  group.splice(old.data() - group.view().data(), old.size(), name);
  const auto size = static_cast<char>(name.size());
  group.splice(doc % kNamesPerGroup, 1, {&size, 1});
  if (group.size() == kNamesPerGroup) {
    groups_.erase(number);
  } else {
    bytes_ += group.capacity();
  }
}

}  // namespace dunlin::search
