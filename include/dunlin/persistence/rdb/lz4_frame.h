#pragma once

#include <memory>
#include <string_view>

#include "dunlin/base/function_ref.h"
#include "dunlin/persistence/byte_stream.h"

namespace dunlin {

inline constexpr std::string_view kLz4FrameMagic = "\x04\x22\x4d\x18";

/// Wraps what `produce` writes in one standard LZ4 frame, with a checksum for each block.
Status write_lz4_frame(Sink& sink, FunctionRef<Status(Sink&)> produce);

/// The content of the frames in `source`, which must outlive it. An unfinished frame is an error.
std::unique_ptr<Source> read_lz4_frames(Source& source);

}  // namespace dunlin
