#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "dunlin/indexes/key_reader.h"
#include "dunlin/keyspace/database.h"
#include "dunlin/search/index.h"

namespace dunlin::indexes {

/// An index that is kept true to the keys of a database.
class LiveIndex {
 public:
  struct Failures {
    uint64_t count = 0;
    std::string last_problem;
    std::string last_key;
  };

  /// `reader` is of `definition`. It starts empty, with no scan.
  LiveIndex(search::Definition definition, KeyReader reader, Database& db, Reclaimer& reclaimer,
            search::Stemmers& stemmers);
  LiveIndex(const LiveIndex&) = delete;
  LiveIndex& operator=(const LiveIndex&) = delete;
  ~LiveIndex() { discard(); }

  /// The two moments of KeySignals::entry_change.
  void before_change(const Entry& entry);
  void after_change(const Entry& entry);
  /// Call it before reading the index; see `held_`.
  void settle();

  /// Forgets all documents, for keys that have all been replaced.
  void clear();
  /// See search::Index for these two.
  Status widen(search::Definition wider);
  void add_synonym(std::string word, std::string_view group) { index_->add_synonym(std::move(word), group); }

  /// Starts over with indexing the keys that are there already.
  void start_scan() { scan_ = Scan{}; }
  bool is_scanning() const { return scan_.has_value(); }
  /// Goes on until the budget is spent, which it looks at after each key.
  void scan(const TimeBudget& budget);
  /// From 0 to 1.
  double progress() const;
  /// Of all its documents, and of those that a scan has yet to reach.
  std::vector<std::string> keys() const;

  const search::Index& index() const { return *index_; }
  const search::Definition& definition() const { return index_->definition(); }
  const KeyReader& reader() const { return reader_; }
  const Database& db() const { return db_; }
  /// A document's key, whether it has expired or not. Requires a settled index.
  const Entry& entry_of(search::DocId doc) const;
  const Failures& failures() const { return failures_; }
  Ticks indexing_ticks() const { return indexing_ticks_; }

  UnixMillis last_used = 0;
  uint64_t use_count = 0;

 private:
  struct Held {
    search::DocId doc;
    search::Document document;
  };
  struct Scan {
    uint64_t cursor = 0;
    bool has_wrapped = false;
    /// Found, but not indexed yet.
    std::vector<std::string> keys;
    size_t visited = 0;
  };

  void learn(const Entry& entry);
  void catch_up(const Entry& entry);
  void discard();

  Database& db_;
  Reclaimer& reclaimer_;
  std::unique_ptr<search::Index> index_;
  KeyReader reader_;
  /// What the last document that was about to change looked like. It stays in the index for now: if its key
  /// comes back, only the fields that differ are indexed again. Otherwise settle() takes it out.
  std::optional<Held> held_;
  std::optional<Scan> scan_;
  Failures failures_;
  Ticks indexing_ticks_ = 0;
};

}  // namespace dunlin::indexes
