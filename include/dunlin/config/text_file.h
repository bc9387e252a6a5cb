#pragma once

#include <string>
#include <string_view>

#include "dunlin/base/file_descriptor.h"
#include "dunlin/base/result.h"

/// Files that people edit, such as config and ACL files. An error holds the reason alone, without the path.
namespace dunlin {

/// Undoes what editors add: UTF-16 and UTF-32 become UTF-8, byte-order marks go, and lines end with '\n'.
/// Other bytes stay as they are, so a comment may be in any code page.
Result<std::string> decode_text(std::string_view bytes);

/// These two also read pipes and the files of /proc.
Result<std::string> read_whole_file(const std::string& path);
/// Through decode_text().
Result<std::string> read_text_file(const std::string& path);

/// After any failure or crash the file has all of its old text or all of the new. It keeps its permissions
/// and, if root writes it, its owner. A symbolic link is followed. With `lock`, the new file is under flock()
/// before it has its name, and its descriptor takes the place of that one.
Status replace_text_file(const std::string& path, std::string_view text, FileDescriptor* lock = nullptr);
/// Deletes what a crash in replace_text_file() left beside `path`, provided that `path` exists.
void remove_stale_drafts_of(const std::string& path);

}  // namespace dunlin
