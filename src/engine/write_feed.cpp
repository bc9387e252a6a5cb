#include "dunlin/engine/write_feed.h"

#include "dunlin/resp/reply.h"

namespace dunlin {

template <class Words>
void WriteFeed::encode(int database, Words words) {
  for (const Target target : {kToLog, kToReplicas}) {
    Channel& out = channel(target);
    if ((targets & target) == 0 || !out.stream.has_listeners()) continue;
    Reply writer(out.bytes, Protocol::kResp2);
    if (database != kAnyDatabase && database != out.selected) {
      writer.bulk_array(std::array<Element, 2>{"SELECT", Element(database)});
      out.selected = database;
    }
    writer.bulk_array(words);
    ++out.effects;
    pending_ = true;
  }
}

void WriteFeed::add(int database, Args words) { encode(database, words); }

void WriteFeed::add(int database, std::span<const Element> words) { encode(database, words); }

void WriteFeed::flush_pending(bool as_one) {
  pending_ = false;
  for (Channel& out : channels_) {
    const bool wrapped = std::exchange(out.effects, 0) > 1 && as_one;
    if (wrapped) out.stream(std::string_view("*1\r\n$5\r\nMULTI\r\n"));
    for (std::string_view piece; out.bytes.peek({&piece, 1}) == 1; out.bytes.consume(piece.size()))
      out.stream(piece);
    if (wrapped) out.stream(std::string_view("*1\r\n$4\r\nEXEC\r\n"));
  }
}

}  // namespace dunlin
