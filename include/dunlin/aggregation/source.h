#pragma once

#include "dunlin/aggregation/value.h"
#include "dunlin/base/function_ref.h"

namespace dunlin::aggregation {

/// What a pipeline must know of the index and the query. It is only used while the pipeline is built.
struct Schema {
  struct Attribute {
    std::string name;
    bool sortable = false;
  };
  std::vector<Attribute> attributes;
  /// Properties that the query gives each row, which lead the reply: "__score", a vector's distance.
  std::vector<std::string> computed;
};

/// A value that a pipeline needs of each document.
struct Input {
  enum class Kind : uint8_t {
    kComputed,  ///< One of Schema::computed.
    kSortable,  ///< A SORTABLE attribute that no LOAD names: its value as it sorts, in lower case unless UNF.
    kStored,    ///< From the document: an attribute, or else a field of the hash, a JSON path, or "__key".
  };
  Kind kind;
  std::string name;
};

/// The documents that a query matched, one at a time. A pipeline reads all that it needs of a document right
/// after next(), so keys may change between two batches.
class Source {
 public:
  virtual ~Source() = default;

  /// Moves to the next document, at first to the first. After false it is not called again.
  virtual bool next() = 0;
  /// The value of `Pipeline::inputs()[input]`: a number for a NUMERIC attribute, a score or a distance,
  /// otherwise a text, and `Value()` if the document has none.
  virtual Value value(size_t input) = 0;
  /// For `LOAD *`: each field of a hash, or "$" and the text of a JSON document.
  virtual void each_field(FunctionRef<void(std::string_view name, Value value)> visit) = 0;
  /// The words of the query that the document has. Only called for matched_terms().
  virtual std::vector<std::string> matched_terms() = 0;
};

}  // namespace dunlin::aggregation
