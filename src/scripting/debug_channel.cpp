#include "dunlin/scripting/debug_channel.h"

#include <poll.h>

#include <algorithm>
#include <array>
#include <cerrno>

namespace dunlin::scripting {
namespace {

constexpr size_t kMaxNotedBytes = 16 << 20;
constexpr size_t kMaxDebugCommandSize = 1 << 20;

}  // namespace

void DebugChannel::note(std::string line) {
  if (noted_bytes_ > kMaxNotedBytes) return;
  noted_bytes_ += sizeof(std::string) + line.size();
  say(noted_bytes_ > kMaxNotedBytes ? "<hint> Further output is dropped until the next stop."
                                    : std::move(line));
}

void DebugChannel::say(std::string line) {
  std::ranges::replace_if(line, [](char c) { return c == '\r' || c == '\n'; }, ' ');
  lines_.push_back(std::move(line));
}

void DebugChannel::end_answer() {
  Reply reply(client_.output, client_.protocol);
  reply.array(lines_.size());
  for (const std::string& line : std::exchange(lines_, {})) reply.simple(line);
  noted_bytes_ = 0;
}

bool DebugChannel::flush() {
  OutputBuffer& output = client_.output;
  while (!output.empty() && !output.overflowed()) {
    const int64_t sent = client_.link->send_now(output);
    if (sent >= 0) {
      output.consume(sent);
    } else if (!await(sent, POLLOUT)) {
      return false;
    }
  }
  return !output.overflowed();
}

Result<std::vector<std::string>> DebugChannel::receive() {
  RequestParser parser;
  while (true) {
    ArgumentList arguments;
    const auto [outcome, size] = parser.parse(input_, {}, arguments);
    if (outcome == RequestParser::Outcome::kInvalid) return Error(parser.error());
    if (outcome == RequestParser::Outcome::kComplete) {
      std::vector<std::string> words(arguments.views.begin(), arguments.views.end());
      input_.erase(0, size);
      if (!words.empty()) return words;
      continue;
    }
    if (input_.size() > kMaxDebugCommandSize) return Error("ERR A debugger command may take at most 1 MiB");
    std::array<char, 4096> bytes;
    const int64_t count = client_.link->receive_now(bytes);
    if (count == 0 || (count < 0 && !await(count, POLLIN))) return std::vector<std::string>();
    if (count > 0) input_.append(bytes.data(), count);
  }
}

bool DebugChannel::await(int64_t result, short events) const {
  if (result != -EAGAIN && result != -EINTR) return false;
  pollfd polled{.fd = client_.link->descriptor(), .events = events};
  return poll(&polled, 1, -1) >= 0 || errno == EINTR;
}

}  // namespace dunlin::scripting
