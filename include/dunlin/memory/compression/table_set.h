#pragma once

#include <span>

#include "dunlin/keyspace/keyspace.h"

namespace dunlin {

/// The tables whose values are compressed, by the index of their database.
class TableSet {
 public:
  virtual ~TableSet() = default;

  virtual int size() const = 0;
  virtual const KeyTable& operator[](int index) const = 0;
  /// See KeyTable.
  virtual void change_form(int index, EntryPtr entry) = 0;
};

class LiveTables final : public TableSet {
 public:
  explicit LiveTables(Keyspace& keyspace) : keyspace_(keyspace) {}

  int size() const override { return keyspace_.size(); }
  const KeyTable& operator[](int index) const override { return keyspace_[index].table(); }
  void change_form(int index, EntryPtr entry) override { keyspace_[index].change_form(std::move(entry)); }

 private:
  Keyspace& keyspace_;
};

/// Those that a load is filling.
class LoadingTables final : public TableSet {
 public:
  explicit LoadingTables(std::span<KeyTable> tables) : tables_(tables) {}

  int size() const override { return static_cast<int>(tables_.size()); }
  const KeyTable& operator[](int index) const override { return tables_[index]; }
  void change_form(int index, EntryPtr entry) override { tables_[index].change_form(std::move(entry)); }

 private:
  std::span<KeyTable> tables_;
};

}  // namespace dunlin
