#pragma once

#include <functional>
#include <string>
#include <vector>

#include "dunlin/persistence/rdb/reader.h"
#include "dunlin/persistence/rdb/writer.h"

namespace dunlin {
struct AuxRecord;
class Modules;
}  // namespace dunlin

/// The framing of what Redis's modules put into an RDB. What no built-in feature reads is skipped where that
/// loses nothing, and fails the reader otherwise.
///
///     value    = id:length items
///     aux      = id:length when:item items
///     metadata = n:length (class:u32 items){n}
///     items    = item... 0
///     item     = (1 | 2) length | 3 float | 4 double | 5 string
///
/// An id is a name of nine letters, at six bits each, and then ten bits of encoding version.
namespace dunlin::rdb {

struct ModuleId {
  std::string name;
  int version = 0;
};
ModuleId read_module_id(Reader& in);

/// Writes the items of one value or aux record.
class ModuleWriter {
 public:
  /// Writes the id. `name` has nine letters.
  ModuleWriter(Writer& out, std::string_view name, int version);

  void number(uint64_t value);
  void real(double value);
  void string(std::string_view bytes);
  /// A string with a NUL added.
  void c_string(std::string_view text);
  void finish();

 private:
  Writer& out_;
};

/// Reads the items that follow an id. An item of another kind than was asked for fails the reader, which from
/// then on gives zeros and empty strings.
class ModuleReader {
 public:
  ModuleReader(Reader& in, int version) : in_(in), version_(version) {}

  int version() const { return version_; }
  /// Signed numbers are stored in two's complement.
  uint64_t number();
  double real();
  /// What these two return is valid until the next read.
  std::string_view string();
  /// A string without the NUL that must end it.
  std::string_view c_string();
  /// Fails the reader if an item is left.
  void finish();

  bool ok() const { return in_.ok(); }
  void fail(std::string_view problem) { in_.fail(problem); }
  /// Fails the reader unless the encoding version is in this range, and returns ok().
  bool expect_version(std::string_view type, int oldest, int newest);
  /// See Reader::believable().
  size_t believable(uint64_t count) const { return in_.believable(count); }

 private:
  bool expect_tag(uint64_t tag);

  Reader& in_;
  int version_;
};

/// The aux records that a load keeps for features to decode.
inline constexpr std::string_view kAuxTypes[] = {"ft_index0", "scdtype00"};

/// An aux record whose items are not decoded yet.
struct ModuleAux {
  ModuleId id;
  std::string items;
};

/// Adds the record to `kept` if it is one of kAuxTypes. A record of only zeros, such as a count of no search
/// indexes, is skipped; any other fails the reader.
void read_module_aux(Reader& in, std::vector<ModuleAux>& kept);
/// Writes the opcode too.
void write_module_aux(Writer& out, const AuxRecord& record);
/// Has the features decode `records`. Calling the results in order replaces the features' state.
Result<std::vector<std::function<void()>>> decode_module_aux(const Modules& modules,
                                                             const std::vector<ModuleAux>& records);

/// Skips what modules have attached to a key, if they marked it as safe to ignore.
void skip_key_metadata(Reader& in);

}  // namespace dunlin::rdb
