#pragma once

#include <memory_resource>
#include <optional>
#include <string_view>
#include <vector>

#include "dunlin/base/element.h"

namespace dunlin {

/// The elements of one SORT with their weights. It keeps copies, so looking up other keys cannot harm them.
class Sorter {
 public:
  enum class Weights : uint8_t { kNumbers, kBytes, kCollated };

  struct Item {
    std::string_view element;
    /// A missing text is the lightest; a missing number is 0.
    std::optional<std::string_view> text;
    double number = 0;
    size_t arrival = 0;
  };

  explicit Sorter(Weights weights) : weights_(weights) {}

  void add(Element element);
  std::vector<Item>& items() { return items_; }
  /// False if the weights are numbers and this is none.
  bool weigh(Item& item, Element weight);

  /// Makes the order of arrival that of the elements' bytes.
  void forget_arrival();
  /// Keeps only the `count` items that stand at `first` and after once all are sorted; they exist.
  /// Equal numbers go by their elements' bytes, and equal texts by arrival.
  void sort(bool descending, size_t first, size_t count);

 private:
  /// The copy is followed by a zero byte, for the C library.
  std::string_view keep(Element element);
  int compare(const Item& a, const Item& b) const;

  Weights weights_;
  std::pmr::monotonic_buffer_resource copies_;
  std::vector<Item> items_;
};

}  // namespace dunlin
