#include "dunlin/commands/strings/string_keys.h"

namespace dunlin {

Replied StringKey::reply_object_to(Reply reply) const {
  const DecodingScope scope;
  if (!entry_->holds_object()) return reply.bulk(entry_->string());
  const auto& string = entry_->as<String>();
  if (string.view().size() <= Entry::kMaxEmbedded) return reply.bulk(string.view());
  return reply.bulk_shared(string.share(), string.view());
}

void StringKey::assign_slowly(Element value, UnixMillis new_deadline) {
  if (entry_ && entry_->has_deadline() && new_deadline != kNever && entry_->try_overwrite(value)) {
    db_->set_deadline(*entry_, key_.hash, new_deadline);
  } else {
    put(Entry::make_string(key_.text, value, new_deadline));
  }
}

void StringKey::assign_long(const Request& request, size_t index, UnixMillis new_deadline) {
  const std::string_view value = request.args[index];
  if (auto shared = LongArguments::find(request.long_arguments, value)) {
    put(Entry::make(key_.text, String(std::move(shared)), new_deadline));
  } else {
    assign(value, new_deadline);
  }
}

void StringKey::put(EntryPtr entry) {
  entry_ = entry_ ? &db_->replace(std::move(entry), key_.hash) : &db_->add(std::move(entry), key_.hash);
}

Sds& StringKey::edit() {
  if (!entry_ || !entry_->holds_object()) {
    NumberText scratch;
    put(Entry::make(key_.text, String(value().text(scratch)), deadline()));
  }
  db_->will_change(*entry_);
  return entry_->as<String>().edit();
}

}  // namespace dunlin
