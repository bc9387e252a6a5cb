// One loop, sum_terms(), serves every instruction set: the compiler's vector types do the arithmetic. A set
// only says how wide its registers are and how it widens small elements. Registers pass by reference, since
// functions that are compiled for different sets disagree on how to pass them by value.

#include "dunlin/vectors/kernels.h"

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#include <algorithm>
#include <cassert>

#include "dunlin/base/bytes.h"
#include "dunlin/vectors/elements.h"

namespace dunlin::vectors {
namespace {

enum class Term : uint8_t { kSquaredDifference, kProduct };

template <class Number, size_t kBytes>
struct Register {
  using Lanes [[gnu::vector_size(kBytes)]] = Number;
  Lanes lanes;
};

template <Term kTerm, class Number>
[[gnu::always_inline]] inline void add_term(Number& sum, const Number& a, const Number& b) {
  if constexpr (kTerm == Term::kProduct) {
    sum += a * b;
  } else {
    const Number difference = a - b;
    sum += difference * difference;
  }
}

template <class Set, class Element, Term kTerm, class Sum>
[[gnu::always_inline]] inline void add_register(Sum& sum, const char* a, const char* b) {
  Sum left;
  Sum right;
  if constexpr (std::is_floating_point_v<Element>) {
    std::memcpy(&left, a, sizeof left);
    std::memcpy(&right, b, sizeof right);
  } else {
    Set::widen(Element{}, a, left);
    Set::widen(Element{}, b, right);
  }
  add_term<kTerm>(sum.lanes, left.lanes, right.lanes);
}

/// Adds halves, so that the additions do not wait for each other.
template <class Number, size_t kBytes>
[[gnu::always_inline]] inline Number sum_lanes(const Register<Number, kBytes>& whole) {
  if constexpr (kBytes == 2 * sizeof(Number)) {
    return whole.lanes[0] + whole.lanes[1];
  } else {
    Register<Number, kBytes / 2> halves[2];
    std::memcpy(halves, &whole, kBytes);
    halves[0].lanes += halves[1].lanes;
    return sum_lanes(halves[0]);
  }
}

template <class Set, class Element, Term kTerm>
[[gnu::always_inline]] inline double sum_terms(const char* a, const char* b, size_t dimension) {
  using Number = Widened<Element>;
  constexpr size_t kStep = Set::kBytes / sizeof(Number) * sizeof(Element);
  const size_t size = dimension * sizeof(Element);
  // Four sums, since an addition takes several cycles.
  Register<Number, Set::kBytes> first{};
  auto second = first;
  auto third = first;
  auto fourth = first;
  size_t at = 0;
  for (; at + 4 * kStep <= size; at += 4 * kStep) {
    add_register<Set, Element, kTerm>(first, a + at, b + at);
    add_register<Set, Element, kTerm>(second, a + at + kStep, b + at + kStep);
    add_register<Set, Element, kTerm>(third, a + at + 2 * kStep, b + at + 2 * kStep);
    add_register<Set, Element, kTerm>(fourth, a + at + 3 * kStep, b + at + 3 * kStep);
  }
  for (; at + kStep <= size; at += kStep) add_register<Set, Element, kTerm>(first, a + at, b + at);
  first.lanes = (first.lanes + second.lanes) + (third.lanes + fourth.lanes);
  Number sum = sum_lanes(first);
  for (; at < size; at += sizeof(Element))
    add_term<kTerm>(sum, static_cast<Number>(load<Element>(a + at)),
                    static_cast<Number>(load<Element>(b + at)));
  return sum;
}

/// The compiler turns registers of this size into what any CPU has, scalars if need be.
struct Portable {
  static constexpr size_t kBytes = 16;

  template <class Element, class Number>
  static void widen(Element /*type*/, const char* from, Register<Number, kBytes>& to) {
    for (size_t lane = 0; lane < kBytes / sizeof(Number); ++lane)
      // NOLINTNEXTLINE(bugprone-signed-char-misuse): INT8 is a number
      to.lanes[lane] = static_cast<Number>(load<Element>(from + lane * sizeof(Element)));
  }
  template <class Element, Term kTerm>
  static double sum(const char* a, const char* b, size_t dimension) {
    return sum_terms<Portable, Element, kTerm>(a, b, dimension);
  }
};

#if defined(__x86_64__)

#define DUNLIN_AVX2 [[gnu::target("avx2,fma,f16c")]]
#define DUNLIN_AVX512 [[gnu::target("avx512f")]]

struct Avx2 {
  static constexpr size_t kBytes = 32;
  using Floats = Register<float, kBytes>;
  using Integers = Register<int32_t, kBytes>;

  DUNLIN_AVX2 static void widen(Float16 /*type*/, const char* from, Floats& to) {
    to.lanes = _mm256_cvtph_ps(_mm_loadu_si128(reinterpret_cast<const __m128i_u*>(from)));
  }
  DUNLIN_AVX2 static void widen(Bfloat16 /*type*/, const char* from, Floats& to) {
    const __m256i words = _mm256_cvtepu16_epi32(_mm_loadu_si128(reinterpret_cast<const __m128i_u*>(from)));
    to.lanes = _mm256_castsi256_ps(_mm256_slli_epi32(words, 16));
  }
  DUNLIN_AVX2 static void widen(int8_t /*type*/, const char* from, Integers& to) {
    to.lanes = reinterpret_cast<Integers::Lanes>(_mm256_cvtepi8_epi32(_mm_loadu_si64(from)));
  }
  DUNLIN_AVX2 static void widen(uint8_t /*type*/, const char* from, Integers& to) {
    to.lanes = reinterpret_cast<Integers::Lanes>(_mm256_cvtepu8_epi32(_mm_loadu_si64(from)));
  }
  template <class Element, Term kTerm>
  DUNLIN_AVX2 static double sum(const char* a, const char* b, size_t dimension) {
    return sum_terms<Avx2, Element, kTerm>(a, b, dimension);
  }
};

struct Avx512 {
  static constexpr size_t kBytes = 64;
  using Floats = Register<float, kBytes>;
  using Integers = Register<int32_t, kBytes>;
  /// GCC 12 warns of uninitialised values in the forms that take no mask.
  static constexpr __mmask16 kAll = 0xffff;

  DUNLIN_AVX512 static void widen(Float16 /*type*/, const char* from, Floats& to) {
    to.lanes = _mm512_maskz_cvtph_ps(kAll, _mm256_loadu_si256(reinterpret_cast<const __m256i_u*>(from)));
  }
  DUNLIN_AVX512 static void widen(Bfloat16 /*type*/, const char* from, Floats& to) {
    const __m256i halves = _mm256_loadu_si256(reinterpret_cast<const __m256i_u*>(from));
    to.lanes =
        _mm512_castsi512_ps(_mm512_maskz_slli_epi32(kAll, _mm512_maskz_cvtepu16_epi32(kAll, halves), 16));
  }
  DUNLIN_AVX512 static void widen(int8_t /*type*/, const char* from, Integers& to) {
    const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i_u*>(from));
    to.lanes = reinterpret_cast<Integers::Lanes>(_mm512_maskz_cvtepi8_epi32(kAll, bytes));
  }
  DUNLIN_AVX512 static void widen(uint8_t /*type*/, const char* from, Integers& to) {
    const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i_u*>(from));
    to.lanes = reinterpret_cast<Integers::Lanes>(_mm512_maskz_cvtepu8_epi32(kAll, bytes));
  }
  template <class Element, Term kTerm>
  DUNLIN_AVX512 static double sum(const char* a, const char* b, size_t dimension) {
    return sum_terms<Avx512, Element, kTerm>(a, b, dimension);
  }
};

#elif defined(__aarch64__)

struct Neon {
  static constexpr size_t kBytes = 16;
  using Floats = Register<float, kBytes>;
  using Integers = Register<int32_t, kBytes>;

  static void widen(Float16 /*type*/, const char* from, Floats& to) {
    to.lanes = vcvt_f32_f16(vcreate_f16(load<uint64_t>(from)));
  }
  static void widen(Bfloat16 /*type*/, const char* from, Floats& to) {
    to.lanes = vreinterpretq_f32_u32(vshll_n_u16(vcreate_u16(load<uint64_t>(from)), 16));
  }
  static void widen(int8_t /*type*/, const char* from, Integers& to) {
    to.lanes = vmovl_s16(vget_low_s16(vmovl_s8(vcreate_s8(load<uint32_t>(from)))));
  }
  static void widen(uint8_t /*type*/, const char* from, Integers& to) {
    to.lanes = vreinterpretq_s32_u32(vmovl_u16(vget_low_u16(vmovl_u8(vcreate_u8(load<uint32_t>(from))))));
  }
  template <class Element, Term kTerm>
  static double sum(const char* a, const char* b, size_t dimension) {
    return sum_terms<Neon, Element, kTerm>(a, b, dimension);
  }
};

#endif

template <class Set>
Kernels kernels_of(ElementType type) {
  return with_element(type, []<class Element>(Element) {
    return Kernels{.squared_distance = Set::template sum<Element, Term::kSquaredDifference>,
                   .dot_product = Set::template sum<Element, Term::kProduct>};
  });
}

}  // namespace

std::vector<InstructionSet> usable_instruction_sets() {
  std::vector sets = {InstructionSet::kPortable};
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("f16c"))
    sets.push_back(InstructionSet::kAvx2);
  if (__builtin_cpu_supports("avx512f")) sets.push_back(InstructionSet::kAvx512);
#elif defined(__aarch64__)
  sets.push_back(InstructionSet::kNeon);  // every 64-bit ARM has it
#endif
  return sets;
}

Kernels kernels_for(ElementType type, InstructionSet instructions) {
  assert(std::ranges::count(usable_instruction_sets(), instructions) == 1);
#if defined(__x86_64__)
  if (instructions == InstructionSet::kAvx2) return kernels_of<Avx2>(type);
  if (instructions == InstructionSet::kAvx512) return kernels_of<Avx512>(type);
#elif defined(__aarch64__)
  if (instructions == InstructionSet::kNeon) return kernels_of<Neon>(type);
#endif
  return kernels_of<Portable>(type);
}

}  // namespace dunlin::vectors
