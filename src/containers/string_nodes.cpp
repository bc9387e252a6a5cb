#include "dunlin/containers/string_nodes.h"

#include <utility>

#include "dunlin/base/bytes.h"

namespace dunlin {
namespace {

char* write_prefixed(char* out, std::string_view text, bool padded = false) {
  size_t size = text.size();
  for (; size >= 0x80; size >>= 7) *out++ = static_cast<char>(size | 0x80);
  if (padded) *out++ = static_cast<char>(std::exchange(size, 0) | 0x80);
  *out++ = static_cast<char>(size);
  return copy_bytes(text, out);
}

}  // namespace

size_t prefixed_size(std::string_view text) {
  size_t prefix = 1;
  for (size_t size = text.size(); size >= 0x80; size >>= 7) ++prefix;
  return prefix + text.size();
}

void append_prefixed(std::string& out, std::string_view text) {
  const size_t start = out.size();
  out.resize(start + prefixed_size(text));
  write_prefixed(&out[start], text);
}

Block<KeyNode> KeyNode::make(std::string_view key) {
  auto node = allocate_block<KeyNode>(prefixed_size(key));
  write_prefixed(reinterpret_cast<char*>(node.get()), key);
  return node;
}

Block<PairNode> PairNode::make(std::string_view key, std::string_view value) {
  auto node = allocate_block<PairNode>(prefixed_size(key) + prefixed_size(value));
  write_prefixed(write_prefixed(reinterpret_cast<char*>(node.get()), key), value);
  return node;
}

Block<PairNode> PairNode::make_with_slot(std::string_view key, std::string_view value) {
  auto node = allocate_block<PairNode>(prefixed_size(key) + 1 + prefixed_size(value) + sizeof(uint32_t));
  write_prefixed(write_prefixed(reinterpret_cast<char*>(node.get()), key), value, true);
  return node;
}

bool PairNode::overwrite(std::string_view value) {
  const std::string_view old = this->value();
  if (old.size() != value.size()) return false;
  copy_bytes(value, const_cast<char*>(old.data()));
  return true;
}

}  // namespace dunlin
