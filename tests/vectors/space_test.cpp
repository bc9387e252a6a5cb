#include <gtest/gtest.h>

#include <cmath>

#include "dunlin/vectors/elements.h"
#include "dunlin/vectors/kernels.h"
#include "vectors/samples.h"

namespace dunlin::vectors {
namespace {

TEST(VectorKernelTest, EveryInstructionSetSumsEveryTypeAtEveryLength) {
  Random random(1);
  for (const InstructionSet instructions : usable_instruction_sets()) {
    for (const ElementType type : kAllElementTypes) {
      const Kernels kernels = kernels_for(type, instructions);
      for (size_t dimension = 1; dimension <= 150; ++dimension) {
        const Space space{type, dimension};
        const Numbers a = exact_numbers(random, type, dimension);
        const Numbers b = exact_numbers(random, type, dimension);
        double squares = 0;
        double products = 0;
        for (size_t i = 0; i < dimension; ++i) {
          squares += (a[i] - b[i]) * (a[i] - b[i]);
          products += a[i] * b[i];
        }
        const std::string unaligned = " " + *space.encode(a);
        const std::string other = *space.encode(b);
        SCOPED_TRACE(
            fmt::format("set {}, {} x {}", std::to_underlying(instructions), name_of(type), dimension));
        ASSERT_EQ(kernels.squared_distance(unaligned.data() + 1, other.data(), dimension), squares);
        ASSERT_EQ(kernels.dot_product(unaligned.data() + 1, other.data(), dimension), products);
      }
    }
  }
}

TEST(VectorKernelTest, TheLargestSumOfBytesIsExact) {
  const std::string zeros(kMaxDimension, '\0');
  const std::string full(kMaxDimension, '\xff');
  for (const InstructionSet instructions : usable_instruction_sets()) {
    const Kernels kernels = kernels_for(ElementType::kUint8, instructions);
    EXPECT_EQ(kernels.squared_distance(zeros.data(), full.data(), kMaxDimension),
              255.0 * 255 * kMaxDimension);
  }
}

template <class Half>
void expect_nearest_even(uint16_t infinity) {
  for (uint16_t bits = 0; bits + 1 < infinity; ++bits) {
    const auto low = static_cast<float>(Half{bits});
    const float middle = low + (static_cast<float>(Half{static_cast<uint16_t>(bits + 1)}) - low) / 2;
    ASSERT_EQ(Half::nearest(-low).bits, bits | 0x8000);
    ASSERT_EQ(Half::nearest(std::nextafter(middle, 0.0F)).bits, bits);
    ASSERT_EQ(Half::nearest(middle).bits, bits + bits % 2);
  }
}

TEST(VectorSpaceTest, HalvesRoundToNearestEven) {
  EXPECT_EQ(static_cast<float>(Float16{0x3c00}), 1);
  EXPECT_EQ(static_cast<float>(Float16{0x0001}), 0x1p-24F);
  expect_nearest_even<Float16>(0x7c00);
  expect_nearest_even<Bfloat16>(0x7f80);
}

TEST(VectorSpaceTest, RefusesWhatItsTypeCannotHold) {
  const auto holds = [](ElementType type, double number) {
    return Space{type, 1}.encode(Numbers{number}).has_value();
  };
  EXPECT_TRUE(holds(ElementType::kFloat16, 65504));
  EXPECT_FALSE(holds(ElementType::kFloat16, 65520));
  EXPECT_FALSE(holds(ElementType::kFloat32, 1e39));
  EXPECT_FALSE(holds(ElementType::kInt8, 128));
  EXPECT_FALSE(holds(ElementType::kUint8, -1));
  EXPECT_FALSE(holds(ElementType::kUint8, 0.5));
  for (const ElementType type : kAllElementTypes) EXPECT_FALSE(holds(type, NAN));
  EXPECT_FALSE((Space{ElementType::kInt8, 2}.encode(Numbers{1})));
}

TEST(VectorSpaceTest, ChecksTheSizeAndElementsOfABlob) {
  for (const ElementType type : kAllElementTypes) {
    const Space space{type, 3};
    EXPECT_TRUE(space.check(std::string(space.blob_size(), '\1')));
    EXPECT_FALSE(space.check(std::string(space.blob_size() + 1, '\1')));
    EXPECT_EQ(space.check(std::string(space.blob_size(), '\xff')).has_value(), element_size(type) == 1);
    EXPECT_EQ(parse_element_type(name_of(type)), type);
  }
  EXPECT_EQ(parse_metric("ip"), Metric::kInnerProduct);
  EXPECT_EQ(parse_metric("L1"), std::nullopt);
}

}  // namespace
}  // namespace dunlin::vectors
