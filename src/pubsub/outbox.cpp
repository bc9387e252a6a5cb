#include "dunlin/pubsub/outbox.h"

namespace dunlin {
namespace {

constexpr size_t kMaxCopiedPush = 8 * 1024;

}  // namespace

Push::Push(FunctionRef<void(Reply&)> write) {
  Reply writer(encoded_, Protocol::kResp3);
  write(writer);
  if (encoded_.size() <= kMaxCopiedPush && encoded_.segment_count() == 0) {
    encoded_.peek({&bytes_, 1});
    bytes_.remove_prefix(1);
    return;
  }
  shared_ = std::make_shared<const OutputBuffer>(std::exchange(encoded_, {}));
  shared_pieces_.resize(shared_->segment_count() + 1);
  shared_pieces_.resize(shared_->peek(shared_pieces_));
  if (!shared_pieces_.empty()) shared_pieces_.front().remove_prefix(1);
}

Push::Push(std::initializer_list<std::string_view> words)
    : Push([words](Reply& writer) {
        writer.push(words.size());
        for (const std::string_view word : words) writer.bulk(word);
      }) {}

void Push::append_to(OutputBuffer& output, Protocol protocol) const {
  output.append(protocol == Protocol::kResp3 ? ">" : "*");
  output.append(bytes_);
  for (const std::string_view piece : shared_pieces_) {
    if (piece.size() > kMaxCopiedPush) {
      output.append_shared(shared_, piece);
    } else {
      output.append(piece);
    }
  }
}

Outbox::Outbox(const Parts& parts)
    : parts_(parts),
      on_request_done_(parts.events.request_done, [this](Client& client) { release(client); }) {}

void Outbox::send(Client& client, const Push& push) {
  if (!client.is_closing()) push.append_to(output_for(client), client.protocol);
}

void Outbox::write(Client& client, FunctionRef<void(Reply&)> encode) {
  if (client.is_closing()) return;
  Reply writer(output_for(client), client.protocol);
  encode(writer);
}

OutputBuffer& Outbox::output_for(Client& client) {
  if (parts_.calls.is_running(client)) {
    on_request_done_.set_active(true);
    OutputBuffer& held = held_[client.id];
    held.set_limit(client.output.limit());
    return held;
  }
  client.wake();
  return client.output;
}

void Outbox::release(Client& client) {
  auto held = held_.extract(client.id);
  if (held.empty()) return;
  client.output.append(std::move(held.mapped()));
  client.wake();
  on_request_done_.set_active(!held_.empty());
}

}  // namespace dunlin
