#pragma once

namespace dunlin {

/// Bounds the life of what is read out of compressed values.
///
/// Reading one gives a view of decoded bytes, which are kept until the command ends. Code that reads any
/// number of values, one after the other, opens a scope around each, so that it holds one at a time. A scope
/// that begins while something is held frees nothing, and so never spoils an earlier view.
///
/// Only the event loop's thread, or its forked child, may read compressed values.
class DecodingScope {
 public:
  DecodingScope() = default;
  DecodingScope(const DecodingScope&) = delete;
  DecodingScope& operator=(const DecodingScope&) = delete;
  ~DecodingScope() {
    if (is_outermost_) end_all();
  }

  /// Requires that no view is in use.
  static void end_all() {
    if (is_holding) [[unlikely]]
      release();
  }

 private:
  friend class CompressedText;

  static void release();

  static inline bool is_holding = false;
  bool is_outermost_ = !is_holding;
};

}  // namespace dunlin
