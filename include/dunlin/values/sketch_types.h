#pragma once

namespace dunlin {

/// Declares the Bloom and cuckoo filters, the count-min and top-k sketches, and the t-digest.
void declare_sketch_types();

}  // namespace dunlin
