#include "dunlin/suggestions/dictionary.h"

#include <algorithm>
#include <cmath>

namespace dunlin::suggestions {
namespace {

Letter first_letter(std::string_view text) { return take_letter(text); }

/// The bytes of the whole letters that both start with.
size_t shared_size(std::string_view a, std::string_view b) {
  const size_t size = a.size();
  for (std::string_view rest = a; !rest.empty() && !b.empty() && take_letter(rest) == take_letter(b);)
    a = rest;
  return size - a.size();
}

/// Where the child that starts as `text` does is, or would be.
auto place_for(auto& node, std::string_view text) {
  return std::ranges::lower_bound(node.children, first_letter(text), {}, &Node::first);
}

/// The child whose whole label starts `text`, or null.
auto* child_on_path(auto& node, std::string_view text) {
  const auto child = place_for(node, text);
  const bool is_on_path =
      child != node.children.end() && shared_size(child->label.view(), text) == child->label.size();
  return is_on_path ? &*child : nullptr;
}

void set_label(Node& node, std::string_view label) {
  node.first = first_letter(label);
  node.label = Sds(label);
}

void summarize(Node& node) {
  node.best_score = node.score.value_or(-INFINITY);
  uint8_t least_below = node.score ? 0 : kMaxTextLength;
  for (const Node& child : node.children) {
    node.best_score = std::max(node.best_score, child.best_score);
    least_below = std::min(least_below, child.least_length);
  }
  node.least_length = static_cast<uint8_t>(count_letters(node.label.view()) + least_below);
}

/// Leaves the first `size` bytes of the label in `node`, and all else in its only child.
void split_label(Node& node, size_t size) {
  Node lower = std::exchange(node, {});
  set_label(node, lower.label.view().substr(0, size));
  set_label(lower, lower.label.view().substr(size));
  summarize(lower);
  node.children.push_back(std::move(lower));
}

void merge_with_only_child(Node& node) {
  Node lower = std::move(node.children.front());
  set_label(lower, std::string(node.label.view()).append(lower.label.view()));
  node = std::move(lower);
  summarize(node);
}

/// `rest` is what follows the node's label. Tells whether the text is new.
bool put_below(Node& node, std::string_view rest, const Suggestion& suggestion) {
  bool is_new = !node.score;
  if (rest.empty()) {
    node.score = suggestion.score;
    node.payload = Sds(suggestion.payload);  // which may view the old one
  } else {
    auto child = place_for(node, rest);
    if (child == node.children.end() || child->first != first_letter(rest)) {
      child = node.children.emplace(child);
      set_label(*child, rest);
    }
    const size_t shared = shared_size(child->label.view(), rest);
    if (shared < child->label.size()) split_label(*child, shared);
    is_new = put_below(*child, rest.substr(shared), suggestion);
  }
  summarize(node);
  return is_new;
}

bool remove_below(Node& node, std::string_view rest) {
  if (rest.empty()) {
    if (!std::exchange(node.score, std::nullopt)) return false;
    node.payload = Sds();
  } else {
    Node* child = child_on_path(node, rest);
    if (!child || !remove_below(*child, rest.substr(child->label.size()))) return false;
    if (!child->score && child->children.size() == 1) merge_with_only_child(*child);
    if (!child->score && child->children.empty()) node.children.erase(place_for(node, rest));
    if (node.children.size() <= node.children.capacity() / 4) node.children.shrink_to_fit();
  }
  summarize(node);
  return true;
}

void visit_below(const Node& node, std::string& text, FunctionRef<void(const Suggestion&)> visit) {
  text += node.label.view();
  if (node.score) visit({text, *node.score, node.payload.view()});
  for (const Node& child : node.children) visit_below(child, text, visit);
  text.resize(text.size() - node.label.size());
}

/// Adds up the nodes on the way to the next `texts_left` texts.
size_t sample_memory(const Node& node, size_t& texts_left) {
  size_t bytes = node.label.memory_usage() + node.payload.memory_usage();
  if (node.score) --texts_left;
  for (const Node& child : node.children) {
    if (texts_left == 0) break;
    bytes += usable_size(node.children.data()) / node.children.size() + sample_memory(child, texts_left);
  }
  return bytes;
}

}  // namespace

bool is_valid_text(std::string_view text) {
  constexpr size_t kMaxLetterSize = 4;
  return !text.empty() && text.size() <= kMaxTextLength * kMaxLetterSize &&
         count_letters(text) <= kMaxTextLength;
}

std::optional<Suggestion> Dictionary::find(std::string_view text) const {
  const Node* node = root_.get();
  for (std::string_view rest = text; !rest.empty(); rest.remove_prefix(node->label.size())) {
    node = child_on_path(*node, rest);
    if (!node) return std::nullopt;
  }
  return node->score ? std::optional(Suggestion{text, *node->score, node->payload.view()}) : std::nullopt;
}

void Dictionary::put(const Suggestion& suggestion) {
  assert(is_valid_text(suggestion.text) && !std::isnan(suggestion.score));
  if (put_below(*root_, suggestion.text, suggestion)) ++size_;
}

bool Dictionary::remove(std::string_view text) {
  const bool was_there = remove_below(*root_, text);
  if (was_there) --size_;
  return was_there;
}

void Dictionary::for_each(FunctionRef<void(const Suggestion&)> visit) const {
  std::string text;
  visit_below(*root_, text, visit);
}

Dictionary Dictionary::clone() const {
  Dictionary copy;
  for_each([&](const Suggestion& suggestion) { copy.put(suggestion); });
  return copy;
}

size_t Dictionary::memory_usage(size_t samples) const {
  // Neighbours in a trie are alike, so a sample is a run of them.
  constexpr size_t kRun = 32;
  const size_t sampled = samples == 0 || samples > size_ / kRun ? size_ : samples * kRun;
  size_t texts_left = sampled;
  return usable_size(root_.get()) + (empty() ? 0 : sample_memory(*root_, texts_left) * size_ / sampled);
}

}  // namespace dunlin::suggestions
