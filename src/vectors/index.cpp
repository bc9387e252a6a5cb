#include "dunlin/vectors/index.h"

#include "dunlin/vectors/flat_index.h"
#include "dunlin/vectors/hnsw_index.h"

namespace dunlin::vectors {
namespace {

Status check_between(std::string_view name, size_t value, size_t min, size_t max) {
  if (value < min || value > max) return Error::format("{} must be between {} and {}", name, min, max);
  return {};
}

}  // namespace

Result<std::unique_ptr<Index>> Index::create(const IndexOptions& options) {
  DUNLIN_TRY(check_between("DIM", options.space.dimension, 1, kMaxDimension));
  if (options.algorithm == Algorithm::kFlat)
    return std::unique_ptr<Index>(std::make_unique<FlatIndex>(options));
  DUNLIN_TRY(check_between("M", options.m, 2, kMaxM));
  DUNLIN_TRY(check_between("EF_CONSTRUCTION", options.ef_construction, 1, kMaxEfConstruction));
  DUNLIN_TRY(check_between("EF_RUNTIME", options.ef_runtime, 1, kMaxEf));
  if (!std::isfinite(options.epsilon) || options.epsilon < 0)
    return Error("EPSILON must be a number from 0 up");
  return std::unique_ptr<Index>(std::make_unique<HnswIndex>(options));
}

}  // namespace dunlin::vectors
