#include "dunlin/persistence/aof/manifest.h"

#include <algorithm>
#include <array>
#include <map>

#include "dunlin/base/log_phrases.h"
#include "dunlin/base/number_text.h"
#include "dunlin/base/odd_characters.h"
#include "dunlin/base/text.h"
#include "dunlin/config/text_file.h"
#include "dunlin/persistence/byte_stream.h"

namespace dunlin::aof {
namespace {

constexpr size_t kLongestManifestLine = 1024;
constexpr ErrorText kBadManifest{log_phrase::kManifestIsMalformed};

/// The next name is made from the number, so a wrong one could lead to a live file being overwritten.
bool contradicts_its_name(const Manifest::Part& part) {
  return std::ranges::any_of(std::array{"base.rdb", "base.aof", "incr.aof"}, [&part](const char* ending) {
    const std::string_view name = part.name;
    if (!name.ends_with(fmt::format(".{}", ending))) return false;
    const std::string_view stem = name.substr(0, name.rfind(ending) - 1);
    return parse_integer(stem.substr(stem.rfind('.') + 1)).value_or(part.sequence) != part.sequence;
  });
}

/// Pairs of a key and a value; unknown keys are left for later versions.
Status add_manifest_line(Manifest& manifest, std::string_view line) {
  if (line.size() >= kLongestManifestLine) return ErrorText{log_phrase::kManifestLineTooLong};
  const auto words = split_words(line);
  if (!words || words->size() % 2 != 0) return kBadManifest;
  std::map<std::string, std::string> fields;
  for (size_t i = 0; i < words->size(); i += 2) {
    if (!fields.emplace(to_lower((*words)[i]), (*words)[i + 1]).second) return kBadManifest;
  }
  const Manifest::Part part{fields["file"], parse_integer(fields["seq"]).value_or(0)};
  const std::string& type = fields["type"];
  if (part.name.empty() || part.sequence <= 0 || part.sequence == INT64_MAX || type.empty())
    return kBadManifest;
  if (part.name.contains('/')) return Error("A file's name has a slash");
  if (contradicts_its_name(part)) return Error("The sequence number is not that of the file's name");

  if (type == "b") {
    if (manifest.base) return ErrorText{log_phrase::kManifestHasTwoBases};
    manifest.base = part;
  } else if (type == "i") {
    if (!manifest.increments.empty() && part.sequence <= manifest.increments.back().sequence)
      return ErrorText{log_phrase::kManifestOutOfOrder};
    manifest.increments.push_back(part);
  } else if (type == "h") {
    manifest.history.push_back(part);
  } else {
    return ErrorText{log_phrase::kManifestUnknownType};
  }
  return {};
}

/// A manifest has no checksum, and one changed letter can turn a live file into history, which is deleted.
/// Real history comes from a rewrite, which left a new base and put the old one on that list.
bool has_believable_history(const Manifest& manifest) {
  const auto is_increment = [](const Manifest::Part& part) { return part.name.ends_with(".incr.aof"); };
  return manifest.history.empty() || (manifest.base && !std::ranges::all_of(manifest.history, is_increment));
}

std::string manifest_line(const Manifest::Part& part, char type) {
  const std::string quoted = quote(part.name);
  const bool is_plain =
      quoted.size() == part.name.size() + 2 && part.name.find_first_of(" '") == std::string::npos;
  return fmt::format("file {} seq {} type {}\n", is_plain ? part.name : quoted, part.sequence, type);
}

}  // namespace

Result<Manifest> Manifest::parse(std::string_view text) {
  text = text.substr(0, text.find_last_not_of(" \t\r\n") + 1);  // editors differ in how they end a file
  Manifest manifest;
  size_t number = 0;
  for (const std::string_view line : split(text, '\n')) {
    ++number;
    const bool is_comment = line.starts_with('#') && !line.starts_with("#ile ");  // that is a damaged entry
    if (const Status added = is_comment ? Status() : add_manifest_line(manifest, line); !added)
      return Error::format("{} at line {}{}", added.error().message(), number,
                           odd_character_note(line, "line"));
  }
  if (!has_believable_history(manifest))
    return Error("A file is marked as history that no rewrite has replaced");
  if (!manifest.base && manifest.increments.empty()) return ErrorText{log_phrase::kManifestIsEmpty};
  return manifest;
}

Result<Manifest> Manifest::read(FileSystem& files, const std::string& path) {
  auto file = DUNLIN_TRY(FileSource::open(files, path));
  StringSink content;
  DUNLIN_TRY(copy_bytes(file, content));
  const auto text = decode_text(content.text);
  auto manifest = text ? parse(*text) : text.error();
  if (!manifest) return Error::format("{}: {}. Correct that file by hand", path, manifest.error().message());
  return manifest;
}

std::string Manifest::text() const {
  std::string lines = base ? manifest_line(*base, 'b') : "";
  for (const Part& part : history) lines += manifest_line(part, 'h');
  for (const Part& part : increments) lines += manifest_line(part, 'i');
  return lines;
}

std::vector<std::string> Manifest::live_names() const {
  std::vector<std::string> names;
  if (base) names.push_back(base->name);
  for (const Part& part : increments) names.push_back(part.name);
  return names;
}

}  // namespace dunlin::aof
