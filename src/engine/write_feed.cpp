#include "dunlin/engine/write_feed.h"

#include "dunlin/containers/sds.h"
#include "dunlin/resp/reply.h"

namespace dunlin {
namespace {

/// A block of the usual size is kept, so that the next request's effects need no allocation.
void drain(OutputBuffer& bytes, const WriteFeed::Stream& stream) {
  constexpr size_t kMaxKeptBlock = 32 * 1024;
  for (std::string_view piece; bytes.peek({&piece, 1}) == 1; bytes.consume(piece.size())) {
    stream(piece);
    if (bytes.segment_count() == 0 && bytes.open_capacity() <= kMaxKeptBlock) {
      bytes.rewind();
      return;
    }
  }
}

void write_or_share(Reply& writer, Element word, const LongArguments* shareable) {
  auto shared = word.is_integer() ? nullptr : LongArguments::find(shareable, word.bytes());
  shared ? writer.bulk_shared(std::move(shared), word.bytes()) : writer.bulk(word);
}

}  // namespace

template <class Words>
void WriteFeed::encode(int database, Words words, const LongArguments* shareable) {
  for (const Target target : {kToLog, kToReplicas}) {
    Channel& out = channel(target);
    if ((targets & target) == 0 || !out.stream.has_listeners()) continue;
    Reply writer(out.bytes, Protocol::kResp2);
    if (database != kAnyDatabase && database != out.selected) {
      writer.bulk_array(std::array<Element, 2>{"SELECT", Element(database)});
      out.selected = database;
    }
    writer.array(words.size());
    out.bytes.set_limit(SIZE_MAX);  // a long array bounds a reply, but no effect may be dropped
    if (shareable) [[unlikely]] {
      for (const auto& word : words) write_or_share(writer, word, shareable);
    } else {
      for (const auto& word : words) writer.bulk(word);
    }
    ++out.effects;
    pending_ = true;
  }
}

void WriteFeed::add(int database, Args words, const LongArguments* shareable) {
  encode(database, words, shareable);
}

void WriteFeed::add(int database, std::span<const Element> words, const LongArguments* shareable) {
  encode(database, words, shareable);
}

void WriteFeed::flush_pending(bool as_one) {
  pending_ = false;
  for (Channel& out : channels_) {
    const bool wrapped = std::exchange(out.effects, 0) > 1 && as_one;
    if (wrapped) out.stream(std::string_view("*1\r\n$5\r\nMULTI\r\n"));
    drain(out.bytes, out.stream);
    if (wrapped) out.stream(std::string_view("*1\r\n$4\r\nEXEC\r\n"));
  }
}

}  // namespace dunlin
