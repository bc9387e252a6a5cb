#include "dunlin/persistence/rdb/lz4_frame.h"

#include <lz4frame.h>

#include "dunlin/persistence/input_window.h"

namespace dunlin {
namespace {

Error lz4_error(size_t code) { return Error::format("Bad LZ4 frame ({})", LZ4F_getErrorName(code)); }

class Lz4Sink final : public Sink {
 public:
  explicit Lz4Sink(Sink& sink) : sink_(sink) {
    preferences_.frameInfo.blockSizeID = LZ4F_max256KB;
    preferences_.frameInfo.blockMode = LZ4F_blockIndependent;
    preferences_.frameInfo.blockChecksumFlag = LZ4F_blockChecksumEnabled;
    preferences_.autoFlush = 1;
    buffer_.resize(LZ4F_compressBound(kBlockSize, &preferences_));
  }

  Status begin() {
    LZ4F_cctx* context = nullptr;
    const size_t made = LZ4F_createCompressionContext(&context, LZ4F_VERSION);
    if (LZ4F_isError(made) != 0) return lz4_error(made);
    context_.reset(context);
    return pass_on(LZ4F_compressBegin(context, buffer_.data(), buffer_.size(), &preferences_));
  }

  Status write(std::string_view bytes) override {
    Status outcome;
    for (size_t at = 0; outcome && at < bytes.size(); at += kBlockSize) {
      const std::string_view block = bytes.substr(at, kBlockSize);
      outcome = pass_on(LZ4F_compressUpdate(context_.get(), buffer_.data(), buffer_.size(), block.data(),
                                            block.size(), nullptr));
    }
    return outcome;
  }

  Status end() { return pass_on(LZ4F_compressEnd(context_.get(), buffer_.data(), buffer_.size(), nullptr)); }

 private:
  static constexpr size_t kBlockSize = 256 * 1024;

  Status pass_on(size_t size) {
    return LZ4F_isError(size) != 0 ? lz4_error(size) : sink_.write({buffer_.data(), size});
  }

  Sink& sink_;
  LZ4F_preferences_t preferences_{};
  std::unique_ptr<LZ4F_cctx, decltype(&LZ4F_freeCompressionContext)> context_{nullptr,
                                                                              LZ4F_freeCompressionContext};
  std::string buffer_;
};

class Lz4Source final : public Source {
 public:
  explicit Lz4Source(Source& source) : source_(source), input_(source) {
    LZ4F_dctx* context = nullptr;
    expected_ = LZ4F_createDecompressionContext(&context, LZ4F_VERSION);
    context_.reset(context);
  }

  Result<size_t> read(std::span<char> into) override {
    while (LZ4F_isError(expected_) == 0) {
      const bool has_input = input_.fill(1);
      if (!input_.status()) return input_.status().error();
      if (!has_input && expected_ == 0) return 0;
      size_t taken = input_.view().size();
      size_t given = into.size();
      expected_ = LZ4F_decompress(context_.get(), into.data(), &given, input_.view().data(), &taken, nullptr);
      if (LZ4F_isError(expected_) != 0) break;
      input_.consume(taken);
      if (given > 0) return given;
      if (!has_input) return Error("The LZ4 frame is cut short");
    }
    return lz4_error(expected_);
  }

  std::optional<uint64_t> size_hint() const override {
    constexpr uint64_t kGenerousRatio = 8;
    const auto packed = source_.size_hint();
    return packed ? std::optional(*packed * kGenerousRatio) : std::nullopt;
  }

 private:
  Source& source_;
  InputWindow input_;
  std::unique_ptr<LZ4F_dctx, decltype(&LZ4F_freeDecompressionContext)> context_{
      nullptr, LZ4F_freeDecompressionContext};
  /// The library's last answer: an error, 0 between frames, or how much input it would like.
  size_t expected_;
};

}  // namespace

Status write_lz4_frame(Sink& sink, FunctionRef<Status(Sink&)> produce) {
  Lz4Sink frame(sink);
  Status outcome = frame.begin();
  if (outcome) outcome = produce(frame);
  return outcome ? frame.end() : outcome;
}

std::unique_ptr<Source> read_lz4_frames(Source& source) { return std::make_unique<Lz4Source>(source); }

}  // namespace dunlin
