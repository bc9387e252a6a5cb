#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dunlin/json/chunk.h"
#include "dunlin/json/name_index.h"

/// What references point to. Whatever takes `stored` bytes takes over the reference that they may be.
namespace dunlin::json {

struct LongString {
  std::string text;
  bool is_plain = false;
};

/// An array or object in chunks, so that an edit moves the bytes of only one.
class LargeContainer {
 public:
  LargeContainer() = default;
  LargeContainer(const LargeContainer&) = default;
  LargeContainer& operator=(const LargeContainer&) = delete;
  virtual ~LargeContainer() = default;

  size_t size() const { return size_; }
  /// In the order of the children, until `visit` returns false.
  virtual bool for_each_chunk(FunctionRef<bool(const Chunk&)> visit) const = 0;
  /// Chunks are numbered from 0, in any order.
  virtual size_t chunk_count() const = 0;
  virtual Chunk& chunk(size_t number) = 0;
  /// Its heap bytes without the chunks' blocks.
  virtual size_t overhead() const = 0;

 protected:
  size_t size_ = 0;
};

/// The chunks stand in groups that know their number of elements. Finding an index steps over groups, then
/// chunks, then elements: a few hundred steps in an array of 100 MB.
class LargeArray final : public LargeContainer {
 public:
  explicit LargeArray(Value flat);

  /// All of these require indexes within the array; insert() also takes size().
  Value at(size_t index) const;
  void set(size_t index, std::string_view stored);
  void insert(size_t index, std::string_view stored);
  void erase(size_t index, size_t count);

  bool for_each_chunk(FunctionRef<bool(const Chunk&)> visit) const override;
  size_t chunk_count() const override;
  Chunk& chunk(size_t number) override;
  size_t overhead() const override;

 private:
  static constexpr size_t kMaxGroup = 128;

  /// Neither a group nor a chunk is ever empty.
  struct Group {
    std::vector<Chunk> chunks;
    size_t size = 0;
  };
  struct Place {
    size_t group = 0;
    size_t chunk = 0;
    size_t index = 0;
  };

  Place place_of(size_t index) const;
  Chunk& chunk_at(Place place) { return groups_[place.group].chunks[place.chunk]; }
  void append(Chunk chunk);
  void split_if_overfull(Place place);

  std::vector<Group> groups_;
};

/// A chunk keeps its number for the index of names, so the order of chunks is a list through `next_`. The
/// gaps that erasing leaves are closed all at once, when they outnumber the members.
class LargeObject final : public LargeContainer {
 public:
  explicit LargeObject(Value flat);

  std::optional<Value> find(std::string_view name) const;
  /// set() and erase() require a member of that name. add() takes a name and a value, and requires none.
  void set(std::string_view name, std::string_view stored);
  void add(std::string_view stored_member);
  void erase(std::string_view name);

  bool for_each_chunk(FunctionRef<bool(const Chunk&)> visit) const override;
  size_t chunk_count() const override { return chunks_.size(); }
  Chunk& chunk(size_t number) override { return chunks_[number]; }
  size_t overhead() const override;

 private:
  static constexpr uint32_t kNone = UINT32_MAX;
  /// Up to this many members are searched one by one.
  static constexpr size_t kMaxUnindexed = 64;

  struct Place {
    uint32_t chunk = kNone;
    const char* member = nullptr;
  };

  Place place_of(std::string_view name) const;
  size_t offset_of(Place place) const { return place.member - chunks_[place.chunk].bytes().data(); }
  /// Returns its number. Requires that `before` is kNone only for the first.
  uint32_t link_after(uint32_t before, Chunk chunk);
  void split(uint32_t number);
  void close_gaps();
  void build_index(size_t room);

  std::vector<Chunk> chunks_;
  std::vector<uint32_t> next_;
  uint32_t last_ = kNone;
  size_t erased_ = 0;
  NameIndex index_;
};

/// Requires a reference to a container.
inline LargeContainer& container_at(const char* at) {
  if (tag_at(at) == Tag::kLargeArray) return *referent_at<LargeArray>(at);
  return *referent_at<LargeObject>(at);
}

}  // namespace dunlin::json
