#pragma once

#include <vector>

#include "dunlin/vectors/space.h"

namespace dunlin::vectors {

enum class InstructionSet : uint8_t { kPortable, kAvx2, kAvx512, kNeon };

/// Those that this CPU runs, the fastest last.
std::vector<InstructionSet> usable_instruction_sets();

/// The sums behind all distances, over two blobs of `dimension` finite elements.
struct Kernels {
  using Sum = double (*)(const char* a, const char* b, size_t dimension);
  Sum squared_distance;
  Sum dot_product;
};

/// Requires that `instructions` is usable.
Kernels kernels_for(ElementType type, InstructionSet instructions);

}  // namespace dunlin::vectors
