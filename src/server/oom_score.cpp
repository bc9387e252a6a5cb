#include "dunlin/server/oom_score.h"

#include <fcntl.h>

#include <algorithm>

#include "dunlin/base/file_descriptor.h"
#include "dunlin/base/log.h"
#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"
#include "dunlin/config/config.h"
#include "dunlin/config/text_file.h"

namespace dunlin {
namespace {

constexpr const char* kOomScoreFile = "/proc/self/oom_score_adj";
constexpr int kMaxOomScore = 1000;

int read_oom_score() {
  return static_cast<int>(parse_integer(trim(read_whole_file(kOomScoreFile).value_or(""))).value_or(0));
}

Status write_oom_score(int score) {
  const FileDescriptor file(open(kOomScoreFile, O_WRONLY | O_CLOEXEC));
  const std::string text = std::to_string(std::clamp(score, -kMaxOomScore, kMaxOomScore));
  if (!file.is_open() || write(file.get(), text.data(), text.size()) < 0)
    return Error::from_errno("Failed to set current oom_score_adj", errno);
  return {};
}

}  // namespace

OomScore::OomScore(const Parts& parts)
    : parts_(parts), follow_role_(parts.events.turn_ending, [this] {
        if (server_role() != applied_role_) apply_or_warn(server_role());
      }) {
  const auto apply_now = [this] { return apply(server_role()); };
  parts.config.add(
      {.name = "oom-score-adj",
       .value = bind_enum(mode_, {"no", "yes", "relative", "absolute"}),
       .on_change = apply_now,
       .summary = "Set the kernel's out-of-memory score; `yes` is `relative` to the initial one."});
  parts.config.add(
      {.name = "oom-score-adj-values",
       .value = {.parse = [this](std::string_view text) { return parse_scores(text); },
                 .format = [this] { return fmt::format("{} {} {}", scores_[0], scores_[1], scores_[2]); },
                 .accepts = "three numbers from -2000 to 2000"},
       .flags = kManyWords,
       .on_change = apply_now,
       .summary = "The scores of a primary, a replica and a forked child."});
  listeners_.add(
      parts.events.starting,
      [this]() -> Status {
        apply_or_warn(server_role());
        return {};
      },
      StartOrder::kProcess);
}

Status OomScore::parse_scores(std::string_view text) {
  const std::vector<std::string_view> words = split(text, ' ');
  if (words.size() != scores_.size()) return Error("wrong number of arguments");
  auto parsed = scores_;
  for (size_t i = 0; i < words.size(); ++i) {
    const auto score = parse_integer(words[i]);
    if (!score || *score < -2000 || *score > 2000)
      return Error("Invalid oom-score-adj-values, elements must be between -2000 and 2000.");
    parsed[i] = static_cast<int>(*score);
  }
  scores_ = parsed;
  return {};
}

OomScore::Role OomScore::server_role() const {
  return parts_.state.is_replica ? Role::kReplica : Role::kPrimary;
}

Status OomScore::apply(Role role) {
  applied_role_ = role;
  follow_role_.set_active(mode_ != Mode::kNo);
  if (mode_ == Mode::kNo) return original_ ? write_oom_score(*std::exchange(original_, {})) : Status();
  if (!original_) original_ = read_oom_score();
  return write_oom_score(scores_[static_cast<size_t>(role)] + (mode_ == Mode::kAbsolute ? 0 : *original_));
}

void OomScore::apply_or_warn(Role role) {
  if (const Status applied = apply(role); !applied) log::warning("{}", applied.error().message());
}

void OomScore::enter_child() { apply_or_warn(Role::kChild); }

}  // namespace dunlin
