#include "dunlin/config/text_file.h"

#include <fcntl.h>
#include <iconv.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <optional>

#include "dunlin/base/abandoned_file.h"
#include "dunlin/base/file_descriptor.h"
#include "dunlin/base/file_system.h"
#include "dunlin/base/log.h"
#include "dunlin/base/text.h"

namespace dunlin {
namespace {

constexpr size_t kMaxTextFileSize = size_t{256} << 20;
constexpr std::string_view kUtf8Mark = "\xef\xbb\xbf";
/// In the name of a draft. No user would call a backup so.
constexpr std::string_view kDraftMark = ".dunlin-draft-";

Error last_system_error() { return Error(std::strerror(errno)); }

/// Absolute and without links; empty if there is no such file.
std::optional<std::string> real_path_of(const std::string& path) {
  std::array<char, PATH_MAX> resolved{};
  if (!realpath(path.c_str(), resolved.data())) return std::nullopt;
  return resolved.data();
}

/// Null for an encoding of single bytes. Without a mark, the zero half of the first character tells.
const char* wide_encoding_of(std::string_view bytes) {
  if (bytes.starts_with(std::string_view("\xff\xfe\0\0", 4))) return "UTF-32LE";
  if (bytes.starts_with(std::string_view("\0\0\xfe\xff", 4))) return "UTF-32BE";
  if (bytes.size() < 2) return nullptr;
  if (bytes.starts_with("\xff\xfe") || bytes[1] == '\0') return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff") || bytes[0] == '\0') return "UTF-16BE";
  return nullptr;
}

Result<std::string> converted_to_utf8(std::string bytes, const char* encoding) {
  iconv_t opened = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(opened) == -1)
    return Error::format("this system cannot read {}; save the file as UTF-8", encoding);
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string text(bytes.size() * 2, '\0');
  char* from = bytes.data();
  char* to = text.data();
  size_t unread = bytes.size();
  size_t room = text.size();
  if (iconv(converter.get(), &from, &unread, &to, &room) == SIZE_MAX)
    return Error::format("it is not valid {} at byte {}", encoding, bytes.size() - unread);
  text.resize(text.size() - room);
  return text;
}

Status write_beside(const std::string& original, const FileDescriptor& draft, const std::string& draft_path,
                    std::string_view text) {
  if (struct stat old{}; stat(original.c_str(), &old) == 0) {
    // Only root can give a file away, and the unit of Debian's Redis kills whoever else tries. A root without
    // that right, as in some containers, keeps the file and can still read it.
    if (geteuid() == 0 && (old.st_uid != 0 || old.st_gid != getegid()))
      std::ignore = fchown(draft.get(), old.st_uid, old.st_gid);
    if (fchmod(draft.get(), old.st_mode & ACCESSPERMS) != 0) return last_system_error();
  }
  while (!text.empty()) {
    const ssize_t written = write(draft.get(), text.data(), text.size());
    if (written < 0 && errno != EINTR) return last_system_error();
    text.remove_prefix(std::max<ssize_t>(written, 0));
  }
  if (fsync(draft.get()) != 0 || rename(draft_path.c_str(), original.c_str()) != 0)
    return last_system_error();
  return {};
}

}  // namespace

Result<std::string> decode_text(std::string_view bytes) {
  const char* encoding = wide_encoding_of(bytes);
  const auto utf8 =
      DUNLIN_TRY(encoding ? converted_to_utf8(std::string(bytes), encoding) : std::string(bytes));
  std::string_view rest = utf8;
  if (rest.ends_with('\x1a')) rest.remove_suffix(1);  // the end-of-file mark of DOS
  std::vector<std::string_view> lines = split(rest, rest.contains('\n') ? '\n' : '\r');
  size_t number = 0;
  for (std::string_view& line : lines) {
    ++number;
    while (line.starts_with(kUtf8Mark)) line.remove_prefix(kUtf8Mark.size());  // joined files have several
    while (line.ends_with('\r')) line.remove_suffix(1);
    if (line.contains('\0')) return Error::format("it is not text: line {} has a zero byte", number);
  }
  return join(lines, "\n");
}

Result<std::string> read_whole_file(const std::string& path) {
  const FileDescriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file.is_open()) return last_system_error();
  std::string bytes;
  std::array<char, 1 << 14> chunk{};
  while (bytes.size() <= kMaxTextFileSize) {
    const ssize_t got = read(file.get(), chunk.data(), chunk.size());
    if (got == 0) return bytes;
    if (got < 0 && errno != EINTR) return last_system_error();
    bytes.append(chunk.data(), std::max<ssize_t>(got, 0));
  }
  return Error(std::strerror(EFBIG));
}

Result<std::string> read_text_file(const std::string& path) {
  const auto bytes = DUNLIN_TRY(read_whole_file(path));
  return decode_text(bytes);
}

Status replace_text_file(const std::string& path, std::string_view text, FileDescriptor* lock) {
  const std::string target = real_path_of(path).value_or(path);
  std::string draft_path = fmt::format("{}{}XXXXXX", target, kDraftMark);
  FileDescriptor draft(mkostemp(draft_path.data(), O_CLOEXEC));
  if (!draft.is_open()) return last_system_error();
  Status written = lock && flock(draft.get(), LOCK_EX | LOCK_NB) != 0
                       ? last_system_error()
                       : write_beside(target, draft, draft_path, text);
  if (!written) {
    std::ignore = unlink(draft_path.c_str());  // or the next start does it
    return written;
  }
  if (lock) *lock = std::move(draft);
  return system_files().sync_folder(folder_of(target));
}

void remove_stale_drafts_of(const std::string& path) {
  const auto target = real_path_of(path);
  if (!target) return;
  const std::string start = fmt::format("{}{}", target->substr(target->rfind('/') + 1), kDraftMark);
  for (const std::string& name : system_files().list(folder_of(*target))) {
    const std::string draft = fmt::format("{}/{}", folder_of(*target), name);
    if (!name.starts_with(start) || !is_abandoned_file(draft)) continue;
    log::notice("Deleting {}, which an earlier run left behind", draft);
    if (const Status removed = system_files().remove(draft); !removed)
      log::warning("{}", removed.error().message());
  }
}

}  // namespace dunlin
