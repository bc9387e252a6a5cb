#include <vector>

#include "dunlin/commands/strings/string_keys.h"
#include "dunlin/commands/tables.h"
#include "dunlin/engine/options.h"

namespace dunlin {
namespace {

/// Bytes that stand side by side in both strings.
struct CommonRun {
  size_t in_first;
  size_t in_second;
  size_t size;
};

/// The runs of one longest common subsequence, the last first. Where several are equally long, the walk
/// back prefers to skip a byte of `second`, which is the choice that clients see from Redis.
std::vector<CommonRun> common_runs(std::string_view first, std::string_view second) {
  const size_t width = second.size() + 1;
  std::vector<uint32_t> lengths((first.size() + 1) * width);
  const auto of_prefixes = [&](size_t i, size_t j) -> uint32_t& { return lengths[i * width + j]; };
  for (size_t i = 0; i < first.size(); ++i) {
    for (size_t j = 0; j < second.size(); ++j) {
      of_prefixes(i + 1, j + 1) = first[i] == second[j]
                                      ? of_prefixes(i, j) + 1
                                      : std::max(of_prefixes(i, j + 1), of_prefixes(i + 1, j));
    }
  }

  std::vector<CommonRun> runs;
  for (size_t i = first.size(), j = second.size(); i > 0 && j > 0;) {
    size_t size = 0;
    for (; i > 0 && j > 0 && first[i - 1] == second[j - 1]; --i, --j) ++size;
    if (size > 0) {
      runs.push_back({i, j, size});
    } else if (of_prefixes(i - 1, j) > of_prefixes(i, j - 1)) {
      --i;
    } else {
      --j;
    }
  }
  return runs;
}

struct LcsOptions {
  bool length_only = false;
  bool positions = false;
  bool with_run_sizes = false;
  int64_t min_run_size = 0;
};

Result<LcsOptions> parse_lcs_options(const Call& call) {
  LcsOptions lcs;
  Options options(call, 3);
  while (options.next()) {
    options.flag("LEN", lcs.length_only);
    options.flag("IDX", lcs.positions);
    options.flag("WITHMATCHLEN", lcs.with_run_sizes);
    if (options.take("MINMATCHLEN", 1))
      lcs.min_run_size = std::max<int64_t>(DUNLIN_TRY(options.integer()), 0);
  }
  DUNLIN_TRY(options.finish());
  if (lcs.length_only && lcs.positions) {
    return Error("ERR If you want both the length and indexes, please just use IDX.");
  }
  return lcs;
}

void reply_positions(Reply reply, std::vector<CommonRun> runs, const LcsOptions& options) {
  std::erase_if(runs, [&](const CommonRun& run) { return std::cmp_less(run.size, options.min_run_size); });
  reply.array(runs.size());
  for (const CommonRun& run : runs) {
    reply.array(options.with_run_sizes ? 3 : 2);
    for (const size_t start : {run.in_first, run.in_second}) {
      reply.array(2);
      reply.integer(start);
      reply.integer(start + run.size - 1);
    }
    if (options.with_run_sizes) reply.integer(run.size);
  }
}

Status lcs(Call& call) {
  const auto first_key = StringKey::read(call, 1);
  const auto second_key = StringKey::read(call, 2);
  if (!first_key || !second_key) return Error("ERR The specified keys must contain string values");
  const auto options = DUNLIN_TRY(parse_lcs_options(call));
  NumberText scratch[2];
  const std::string_view first = first_key.value().text(scratch[0]);
  const std::string_view second = second_key.value().text(scratch[1]);
  uint64_t table_bytes = 0;
  if (__builtin_mul_overflow(first.size() + 1, (second.size() + 1) * sizeof(uint32_t), &table_bytes) ||
      !call.check_string_size(table_bytes)) {
    return Error("ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len");
  }

  std::vector<CommonRun> runs = common_runs(first, second);
  std::string common;
  for (size_t i = runs.size(); i-- > 0;) common += first.substr(runs[i].in_first, runs[i].size);
  Reply reply = call.reply();
  if (options.length_only) return reply.integer(common.size());
  if (!options.positions) return reply.bulk(common);
  reply.map(2);
  reply_positions(reply.field("matches"), std::move(runs), options);
  return reply.field("len").integer(common.size());
}

constexpr Command kSubsequenceCommands[] = {
    {.name = "lcs",
     .run = lcs,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {keys_from(1, kRo | kAccess, 1)},
     .syntax = "key1 key2 [LEN] [IDX] [MINMATCHLEN length] [WITHMATCHLEN]",
     .summary = "Find the longest common subsequence of two strings."},
};

}  // namespace

std::span<const Command> tables::common_subsequence() { return kSubsequenceCommands; }

}  // namespace dunlin
