#pragma once

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "dunlin/engine/call.h"
#include "dunlin/json/document.h"
#include "dunlin/json/matches.h"
#include "dunlin/json/print.h"

namespace dunlin::json {

/// What the handlers keep between calls, so that a usual call neither parses its path nor allocates.
class Workspace {
 public:
  /// These are valid until the next call of the same function.
  Result<const Path*> path(std::string_view text);
  Result<Value> parse(std::string_view text);
  Result<std::span<const Value>> select(const Path& path, Value root);

  /// The path at `index`, or the legacy root if the call ends before that.
  Result<const Path*> path(const Call& call, size_t index) {
    return path(index < call.size() ? call.arg(index) : ".");
  }

  /// It writes to an empty buffer, whose text reply() then sends. That fails if the text has grown beyond
  /// what any document could make, as unions and indentation can.
  Printer printer(const Style& style = {});
  Status reply(Call& call, const Printer& printer) const;

  /// Gives back whatever a large request has made it allocate.
  void end_call();

  Matches matches;
  /// By rank, what a command has made of each match: nothing if that was of another kind.
  std::vector<std::optional<Number>> results;

 private:
  struct CachedPath {
    std::string text;
    std::optional<Path> path;
  };

  std::array<CachedPath, 64> cache_;
  std::optional<Path> uncached_;
  Buffer input_;
  Buffer output_;
  std::vector<Value> values_;
};

/// Makes a Handler of a function that takes the workspace.
template <Status (*kRun)(Workspace&, Call&)>
Status in_workspace(Call& call) {
  Workspace& workspace = *static_cast<Workspace*>(call.feature());
  Status status = kRun(workspace, call);
  workspace.end_call();
  return status;
}

inline constexpr ErrorText kNoDocument{"ERR could not perform this operation on a key that doesn't exist"};
/// A filter lets any write find out what a document holds, so all of them need the right to read.
inline constexpr unsigned kEditsKey = kRw | kAccess | kUpdate;
inline constexpr KeySpecs kReadsFirstKey = {key_at(1, kRo | kAccess)};
inline constexpr KeySpecs kEditsFirstKey = {key_at(1, kEditsKey)};

/// For a legacy path without a match. `more` continues the sentence.
Error no_such_path(std::string_view path, std::string_view more = "");
Error wrong_kind(Kind wanted, Value found);
/// An integer above INT64_MAX, which RESP cannot carry, goes as a double.
Replied reply_number(Reply reply, Number number);
Status check_depth(size_t depth);
/// Fails if a write would add more to a document, over all its matches, than one argument could bring.
Status check_copies(const Call& call, size_t copies, size_t bytes);
/// Looks up the document at argument 1, which must exist, and finds `path` in it.
Result<Writable<Document>> find_to_edit(Workspace& workspace, Call& call, const Path& path);

std::span<const Command> reading_commands();
std::span<const Command> setting_commands();
std::span<const Command> editing_commands();

}  // namespace dunlin::json
