#pragma once

struct lua_State;

namespace dunlin::scripting {

/// What cjson's `encode_*` functions and `decode_array_with_array_mt` set, with their defaults.
struct JsonSettings {
  enum InvalidNumbers : int { kRefused, kWritten, kAsNull };

  /// An array is too sparse if its last index is above both `sparse_safe` and `sparse_ratio` times the number
  /// of its elements. It then becomes an object, or an error. A ratio of 0 allows any array.
  int converts_sparse = 0;
  int sparse_ratio = 2;
  int sparse_safe = 10;
  int max_depth = 1000;
  int precision = 14;
  int invalid_numbers = kRefused;
  /// Only read back: all of cjson's instances write into the interpreter's scratch text.
  int keeps_buffer = 1;
  /// Whether decoded arrays get a metatable with kArrayMark.
  int marks_arrays = 0;
};

/// A table whose metatable has this field set is encoded as an array, even if it is empty.
inline constexpr const char* kArrayMark = "__is_cjson_array";

/// Pushes the JSON text of the value on top, as lua-cjson writes it.
void push_json(lua_State* lua, const JsonSettings& settings);

}  // namespace dunlin::scripting
