#include "dunlin/search/index.h"

#include <algorithm>
#include <cassert>

#include "dunlin/base/text.h"
#include "dunlin/search/words.h"

namespace dunlin::search {
namespace {

/// Each once.
std::vector<std::string> tags_of(const Field& field, const FieldValues& values) {
  std::vector<std::string> tags;
  const auto add = [&](std::string_view tag) {
    if (tag.empty() && !field.indexes_empty) return;
    tags.push_back(field.is_case_sensitive ? std::string(tag) : lowercased(tag));
  };
  for (const std::string& value : values.texts) {
    if (field.separator == '\0' || value.empty()) {
      add(value);
      continue;
    }
    for (const std::string_view part : split(value, field.separator)) add(trim(part));
  }
  std::ranges::sort(tags);
  tags.erase(std::ranges::unique(tags).begin(), tags.end());
  return tags;
}

void add_sort_value(const Field& field, FieldIndex& index, DocId doc, const FieldValues& values) {
  if (field.type == FieldType::kNumeric) {
    if (!values.numbers.empty()) index.sort_numbers.set(doc, values.numbers[0]);
  } else if (!values.texts.empty()) {
    index.sort_texts.set(doc, PackedBytes(field.sorts_unfolded ? values.texts[0] : folded(values.texts[0])));
    index.sort_text_bytes += index.sort_texts[doc].capacity();
  }
}

}  // namespace

Index::Index(Definition definition, Stemmers& stemmers)
    : definition_(std::move(definition)), text_(definition_, stemmers) {
  follow_definition();
}

void Index::add(std::string_view name, const Document& document) {
  const DocId doc = docs_.add(name);
  text_.add(doc, document, docs_.facts(doc));
  for (size_t place = 0; place < fields_.size(); ++place) add_field(place, doc, document.fields[place]);
  stamp(doc, document);
}

void Index::update(DocId doc, const Document& before, const Document& after) {
  const bool is_stale = !is_up_to_date(doc);
  bool has_new_text = is_stale || before.language != after.language;
  for (size_t place = 0; place < fields_.size(); ++place) {
    const FieldValues& values = after.fields[place];
    // Linking a vector into a graph is dear, so one that is there stays even if the definition has grown.
    const vectors::Index* vectors = fields_[place].vectors.get();
    const bool is_indexed = !is_stale || (vectors && vectors->contains(doc));
    if (is_indexed && before.fields[place] == values) continue;
    has_new_text = has_new_text || definition_.fields[place].type == FieldType::kText;
    remove_field(place, doc, before.fields[place]);
    add_field(place, doc, values);
  }
  if (has_new_text) {
    text_.remove(doc, before, docs_.facts(doc));
    text_.add(doc, after, docs_.facts(doc));
  }
  stamp(doc, after);
}

void Index::remove(DocId doc, const Document& before) {
  text_.remove(doc, before, docs_.facts(doc));
  for (size_t place = 0; place < fields_.size(); ++place) remove_field(place, doc, before.fields[place]);
  docs_.remove(doc);
}

void Index::widen(Definition wider) {
  assert(wider.fields.size() >= definition_.fields.size());
  definition_ = std::move(wider);
  ++generation_;
  follow_definition();
}

void Index::add_synonym(std::string word, std::string_view group) {
  std::vector<std::string>& groups = definition_.synonyms[std::move(word)];
  if (std::ranges::count(groups, group) > 0) return;
  groups.emplace_back(group);
  ++generation_;
}

void Index::follow_definition() {
  text_.follow_definition();
  while (fields_.size() < definition_.fields.size()) {
    const Field& field = definition_.fields[fields_.size()];
    FieldIndex& index = fields_.emplace_back();
    if (field.type == FieldType::kVector) index.vectors = vectors::Index::create(field.vector).value();
  }
}

void Index::stamp(DocId doc, const Document& document) {
  docs_.stamp(doc, document.score, generation_);
  ++write_count_;
}

void Index::add_field(size_t place, DocId doc, const FieldValues& values) {
  const Field& field = definition_.fields[place];
  FieldIndex& index = fields_[place];
  if (!values.is_present && field.indexes_missing) index.missing.insert(doc, kBareBody);
  if (field.is_sortable) add_sort_value(field, index, doc, values);
  if (!field.is_indexed) return;
  for (const double number : values.numbers) index.numbers.insert(number, doc);
  if (field.type == FieldType::kTag) {
    for (const std::string& tag : tags_of(field, values)) index.tags.insert(tag, doc);
  } else if (index.vectors) {
    for (const std::string& blob : values.texts) {
      [[maybe_unused]] const Status added = index.vectors->add(doc, blob);
      assert(added);
    }
  }
}

void Index::remove_field(size_t place, DocId doc, const FieldValues& values) {
  const Field& field = definition_.fields[place];
  FieldIndex& index = fields_[place];
  if (!values.is_present) index.missing.erase(doc);
  if (const PackedBytes* text = index.sort_texts.find(doc)) index.sort_text_bytes -= text->capacity();
  index.sort_texts.erase(doc);
  index.sort_numbers.erase(doc);
  for (const double number : values.numbers) index.numbers.erase(number, doc);
  if (field.type == FieldType::kTag) {
    for (const std::string& tag : tags_of(field, values)) index.tags.erase(tag, doc);
  }
  if (index.vectors) index.vectors->remove(doc);
}

IndexSize::IndexSize(const Index& index) : rows(index.docs().row_bytes()), names(index.docs().name_bytes()) {
  for (const TermDictionary& dictionary : index.text().all_terms()) {
    text += dictionary.memory_usage();
    terms += dictionary.term_count();
    postings += dictionary.posting_count();
    blocks += dictionary.block_count();
  }
  for (size_t place = 0; place < index.definition().fields.size(); ++place) {
    const FieldIndex& field = index.field(place);
    tags += field.tags.memory_usage() + field.missing.memory_usage();
    numbers += field.numbers.memory_usage();
    vectors += field.vectors ? field.vectors->memory_usage() : 0;
    sortables += field.sort_numbers.memory_usage() + field.sort_texts.memory_usage() + field.sort_text_bytes;
    postings += field.tags.posting_count() + field.numbers.size();
    blocks += field.tags.block_count();
  }
}

}  // namespace dunlin::search
