// Usage: dunlin-load [--rate PER_SECOND] PORT KEYS PIPELINE REQUESTS WORD...
//
// Loads a server on 127.0.0.1 as redis-benchmark does, with 50 clients and `__rand_int__`, and prints the
// same columns. It batches its socket calls and never sleeps, so one core of it can keep a fast server busy.
//
// With a rate the load is an open loop, as many independent users make: batches fall due at random times,
// whatever the server does, and each takes any idle connection. Latency counts from when it fell due.

#include <arpa/inet.h>
#include <fmt/format.h>
#include <sys/epoll.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <vector>

#include "dunlin/base/clock.h"
#include "dunlin/base/file_descriptor.h"
#include "dunlin/base/random.h"
#include "dunlin/net/socket.h"
#include "dunlin/net/socket_io.h"
#include "dunlin/resp/reply.h"

namespace dunlin {
namespace {

constexpr size_t kClients = 50;
constexpr std::string_view kRandomMark = "__rand_int__";

/// Finds the end of a number of RESP2 replies, in whatever pieces they come.
class ReplySkipper {
 public:
  void expect(int64_t replies) { values_left_ = replies; }
  bool is_done() const { return values_left_ == 0 && bytes_left_ == 0; }

  void skip(std::string_view bytes) {
    for (size_t at = 0; at < bytes.size();) {
      if (bytes_left_ == 0) {
        take(bytes[at++]);
        continue;
      }
      const size_t skipped = std::min(bytes_left_, bytes.size() - at);
      bytes_left_ -= skipped;
      at += skipped;
    }
  }

 private:
  void take(char byte) {
    if (kind_ == 0) {
      if (byte == '-') throw std::runtime_error("the server answered with an error");
      kind_ = byte;
      number_ = 0;
    } else if (byte == '-') {
      kind_ = '_';  // a null, or at any rate nothing with contents
    } else if (byte >= '0' && byte <= '9') {
      number_ = number_ * 10 + (byte - '0');
    } else if (byte == '\n') {
      if (kind_ == '$') bytes_left_ = number_ + 2;
      if (kind_ == '*') values_left_ += static_cast<int64_t>(number_);
      --values_left_;
      kind_ = 0;
    }
  }

  int64_t values_left_ = 0;
  size_t bytes_left_ = 0;
  char kind_ = 0;
  size_t number_ = 0;
};

struct LoadClient {
  FileDescriptor socket;
  std::string requests;
  std::string received = std::string(64 * 1024, '\0');
  ReplySkipper replies;
  int64_t sent_at = 0;
};

class Load {
 public:
  Load(uint16_t port, uint64_t keys, int64_t pipeline, std::span<char*> words)
      : keys_(keys), pipeline_(pipeline) {
    OutputBuffer output;
    for (int64_t i = 0; i < pipeline; ++i) Reply(output, Protocol::kResp2).bulk_array(words);
    const std::string requests = output.take();
    for (size_t at = 0; (at = requests.find(kRandomMark, at)) != std::string::npos; ++at)
      marks_.push_back(at);
    for (LoadClient& client : clients_) {
      client.requests = requests;
      connect_to(port, client);
      idle_.push_back(&client);
    }
    if (!io_.start_ring()) fmt::print(stderr, "Without io_uring this may not keep the server busy.\n");
  }

  /// A `rate` of 0 is as fast as the server answers.
  void run(int64_t requests, int64_t rate) {
    const int64_t start = next_due_ = monotonic_nanos();
    mean_gap_ = rate == 0 ? 0 : 1e9 * static_cast<double>(pipeline_) / static_cast<double>(rate);
    round_trips_.reserve(requests / pipeline_);
    for (int64_t batches = requests / pipeline_; batches > 0 || idle_.size() < kClients; receive())
      batches -= send(batches);
    const auto seconds = static_cast<double>(monotonic_nanos() - start) / 1e9;
    std::ranges::sort(round_trips_);
    const auto millis = [&](size_t percent) {
      return static_cast<double>(round_trips_.at(round_trips_.size() * percent / 100)) / 1e6;
    };
    fmt::print("rps,p50_latency_ms,p99_latency_ms\n{},{},{}\n", static_cast<double>(requests) / seconds,
               millis(50), millis(99));
  }

 private:
  void connect_to(uint16_t port, LoadClient& client) const {
    const sockaddr_in address{
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    client.socket = FileDescriptor(socket(AF_INET, SOCK_STREAM, 0));
    epoll_event event{.events = EPOLLIN, .data = {.ptr = &client}};
    if (!client.socket.is_open() ||
        connect(client.socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
        epoll_ctl(poller_.get(), EPOLL_CTL_ADD, client.socket.get(), &event) != 0)
      throw std::runtime_error("cannot connect");
    tune_tcp(client.socket.get(), 0);
  }

  void draw_numbers(std::string& requests) {
    for (const size_t mark : marks_) {
      uint64_t number = random_.below(keys_);
      for (size_t digit = kRandomMark.size(); digit-- > 0; number /= 10)
        requests[mark + digit] = static_cast<char>('0' + number % 10);
    }
  }

  void prepare(size_t index, const LoadClient& client, std::string& bytes) {
    transfers_[index].fd = client.socket.get();
    transfers_[index].part_count = 1;
    transfers_[index].parts[0] = {bytes.data(), bytes.size()};
  }

  bool is_paced() const { return mean_gap_ > 0; }

  /// The gaps are exponential, which makes the arrivals a Poisson process.
  int64_t take_due_time() {
    const double uniform = std::ldexp(static_cast<double>(random_.next() >> 11), -53);
    return std::exchange(next_due_, next_due_ + std::llround(-std::log1p(-uniform) * mean_gap_));
  }

  /// Returns how many batches it sent.
  int64_t send(int64_t most) {
    const int64_t now = monotonic_nanos();
    int64_t count = 0;
    for (; count < most && !idle_.empty() && next_due_ <= now; ++count, idle_.pop_back()) {
      if (is_paced()) std::swap(idle_.back(), idle_[random_.below(idle_.size())]);
      LoadClient& client = *idle_.back();
      draw_numbers(client.requests);
      client.replies.expect(pipeline_);
      client.sent_at = is_paced() ? take_due_time() : monotonic_nanos();
      prepare(count, client, client.requests);
    }
    const std::span transfers = std::span(transfers_).first(count);
    io_.send(transfers);
    for (const Transfer& transfer : transfers) {
      if (std::cmp_not_equal(transfer.result, transfer.parts[0].iov_len))
        throw std::runtime_error("a batch does not fit the socket");
    }
    return count;
  }

  void receive() {
    std::array<epoll_event, kClients> events;
    const int count = std::max(epoll_wait(poller_.get(), events.data(), kClients, 0), 0);
    const auto ready = [&](int index) -> LoadClient& {
      return *static_cast<LoadClient*>(events[index].data.ptr);
    };
    for (int index = 0; index < count; ++index) prepare(index, ready(index), ready(index).received);
    io_.receive(std::span(transfers_).first(count));
    for (int index = 0; index < count; ++index) {
      LoadClient& client = ready(index);
      if (transfers_[index].result <= 0) throw std::runtime_error("the connection was lost");
      client.replies.skip(std::string_view(client.received).substr(0, transfers_[index].result));
      if (!client.replies.is_done()) continue;
      round_trips_.push_back(monotonic_nanos() - client.sent_at);
      idle_.push_back(&client);
    }
  }

  uint64_t keys_;
  int64_t pipeline_;
  /// In nanoseconds.
  double mean_gap_ = 0;
  int64_t next_due_ = 0;
  /// Where the numbers go in a batch of requests.
  std::vector<size_t> marks_;
  Random random_{thread_random().next()};
  FileDescriptor poller_{epoll_create1(0)};
  SocketIo io_;
  std::array<LoadClient, kClients> clients_;
  std::array<Transfer, kClients> transfers_;
  std::vector<LoadClient*> idle_;
  std::vector<int64_t> round_trips_;
};

}  // namespace
}  // namespace dunlin

int main(int count, char** arguments) try {
  const bool is_paced = count > 1 && arguments[1] == std::string_view("--rate");
  const int first = is_paced ? 3 : 1;
  if (count < first + 5)
    throw std::invalid_argument("Usage: dunlin-load [--rate PER_SECOND] PORT KEYS PIPELINE REQUESTS WORD...");
  const auto positive = [&](int index) {
    const int64_t number = dunlin::parse_integer(arguments[index]).value_or(0);
    if (number <= 0) throw std::invalid_argument(fmt::format("{} is no positive number", arguments[index]));
    return number;
  };
  dunlin::Load(static_cast<uint16_t>(positive(first)), positive(first + 1), positive(first + 2),
               {arguments + first + 4, arguments + count})
      .run(positive(first + 3), is_paced ? positive(2) : 0);
} catch (const std::exception& problem) {
  std::fprintf(stderr, "%s\n", problem.what());
  return 1;
}
