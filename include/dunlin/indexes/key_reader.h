#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dunlin/aggregation/expression.h"
#include "dunlin/json/path.h"
#include "dunlin/keyspace/entry.h"
#include "dunlin/search/definition.h"
#include "dunlin/search/document.h"

namespace dunlin::indexes {

/// A value of a document, by the name that a reply, a filter or a sort gives: an attribute, or else a field
/// of the hash or a JSON path, or "__key".
class StoredField {
 public:
  StoredField(const search::Definition& definition, std::string_view name);

  struct Reading {
    /// Fields of a hash that expire before this count as missing.
    UnixMillis expired_before = INT64_MIN;
    /// As from dialect 3 on: all matches of a JSON path, as the text of an array.
    bool gives_all_matches = false;
  };
  /// A NUMERIC attribute comes as a number, and so does a number of JSON. `entry` is of the index's type.
  aggregation::Value read(const Entry& entry, const Reading& reading) const;
  /// The same, as it is written.
  std::optional<std::string> read_text(const Entry& entry, const Reading& reading) const;

  /// Its place in Definition::fields, if it is an attribute.
  std::optional<size_t> place() const { return place_; }

 private:
  std::vector<json::Value> matches_in(const Entry& entry) const;

  std::optional<size_t> place_;
  std::string source_;
  std::optional<json::Path> path_;
  bool is_numeric_ = false;
};

/// Each field of a hash, or "$" and the text of a JSON document.
void for_each_stored(const Entry& entry, const StoredField::Reading& reading,
                     FunctionRef<void(std::string_view name, std::string_view text)> visit);

/// Makes documents of keys. What it reads depends only on the key and its value, never on the time, since
/// taking a document out of an index means reading it again.
class KeyReader {
 public:
  /// Fails on a bad JSON path or FILTER.
  static Result<KeyReader> of(const search::Definition& definition);

  /// Whether the key has the right type and prefix.
  static bool is_candidate(const search::Definition& definition, const Entry& entry);
  bool passes_filter(const Entry& entry) const;

  struct Outcome {
    search::Document document;
    /// Why it cannot be indexed; empty if it can. The document then lacks only the fields at fault.
    std::string problem;
  };
  /// `definition` is the one that it was made of. Requires is_candidate().
  Outcome read(const search::Definition& definition, const Entry& entry) const;
  search::Language language_of(const search::Definition& definition, const Entry& entry) const;
  std::optional<std::string> payload_of(const Entry& entry) const;

 private:
  KeyReader() = default;

  /// For each field, in an index on JSON.
  std::vector<json::Path> paths_;
  std::optional<aggregation::Expression> filter_;
  std::vector<StoredField> filter_inputs_;
  std::optional<StoredField> language_;
  std::optional<StoredField> score_;
  std::optional<StoredField> payload_;
};

}  // namespace dunlin::indexes
