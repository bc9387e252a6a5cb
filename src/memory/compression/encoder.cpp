#include "dunlin/memory/compression/encoder.h"

// Attaching a prepared dictionary, instead of loading it for each value, is only in the static library
// before LZ4 1.10.
#define LZ4_STATIC_LINKING_ONLY
#define LZ4_HC_STATIC_LINKING_ONLY
#include <lz4.h>
#include <lz4hc.h>

#include <cassert>
#include <new>

namespace dunlin {
namespace {

/// Higher levels gain 1% for twice the time.
constexpr int kThoroughLevel = 4;

template <class Stream>
using Lz4Stream = std::unique_ptr<Stream, int (*)(Stream*)>;

template <class Stream>
Lz4Stream<Stream> own_stream(Stream* stream, int (*destroy)(Stream*)) {
  if (!stream) throw std::bad_alloc();
  return {stream, destroy};
}

int lz4_size(std::string_view bytes) { return static_cast<int>(bytes.size()); }

}  // namespace

/// One stream that holds the index of the dictionary, and one that works.
class Encoder::Streams {
 public:
  virtual ~Streams() = default;
  /// Returns the size of the block, or 0.
  virtual int compress(std::string_view text, std::string& room) = 0;
};

class Encoder::RoughStreams final : public Streams {
 public:
  explicit RoughStreams(std::string_view dictionary)
      : has_dictionary_(LZ4_loadDict(prepared_.get(), dictionary.data(), lz4_size(dictionary)) > 0) {}

  int compress(std::string_view text, std::string& room) override {
    LZ4_resetStream_fast(working_.get());
    if (has_dictionary_) LZ4_attach_dictionary(working_.get(), prepared_.get());
    return LZ4_compress_fast_continue(working_.get(), text.data(), room.data(), lz4_size(text),
                                      lz4_size(room), 1);
  }

 private:
  Lz4Stream<LZ4_stream_t> prepared_ = own_stream(LZ4_createStream(), LZ4_freeStream);
  Lz4Stream<LZ4_stream_t> working_ = own_stream(LZ4_createStream(), LZ4_freeStream);
  bool has_dictionary_;
};

class Encoder::ThoroughStreams final : public Streams {
 public:
  explicit ThoroughStreams(std::string_view dictionary) {
    LZ4_resetStreamHC_fast(prepared_.get(), kThoroughLevel);
    has_dictionary_ = LZ4_loadDictHC(prepared_.get(), dictionary.data(), lz4_size(dictionary)) > 0;
  }

  int compress(std::string_view text, std::string& room) override {
    LZ4_resetStreamHC_fast(working_.get(), kThoroughLevel);
    if (has_dictionary_) LZ4_attach_HC_dictionary(working_.get(), prepared_.get());
    return LZ4_compress_HC_continue(working_.get(), text.data(), room.data(), lz4_size(text), lz4_size(room));
  }

 private:
  Lz4Stream<LZ4_streamHC_t> prepared_ = own_stream(LZ4_createStreamHC(), LZ4_freeStreamHC);
  Lz4Stream<LZ4_streamHC_t> working_ = own_stream(LZ4_createStreamHC(), LZ4_freeStreamHC);
  bool has_dictionary_;
};

Encoder::Encoder(DictionaryRef dictionary, Effort effort)
    : dictionary_(std::move(dictionary)), effort_(effort) {
  if (effort == Effort::kRough) {
    streams_ = std::make_unique<RoughStreams>(dictionary_->bytes());
  } else {
    streams_ = std::make_unique<ThoroughStreams>(dictionary_->bytes());
  }
}

Encoder::~Encoder() = default;

std::optional<std::string_view> Encoder::encode(std::string_view text) {
  assert(text.size() <= LZ4_MAX_INPUT_SIZE);
  // With this much room LZ4 cannot fail, which would leave its stream unusable.
  block_.resize(LZ4_compressBound(lz4_size(text)));
  const int size = streams_->compress(text, block_);
  if (size <= 0) return std::nullopt;
  const std::string_view block(block_.data(), size);
  decoded_.resize(text.size());
  if (!dictionary_->decode(block, text.size(), decoded_) || decoded_ != text) return std::nullopt;
  return block;
}

bool is_repetitive(std::string_view bytes, const DictionaryRef& dictionary) {
  std::string room(bytes.size() - bytes.size() / 10, '\0');
  const auto stream = own_stream(LZ4_createStream(), LZ4_freeStream);
  LZ4_loadDict(stream.get(), dictionary->bytes().data(), lz4_size(dictionary->bytes()));
  return LZ4_compress_fast_continue(stream.get(), bytes.data(), room.data(), lz4_size(bytes), lz4_size(room),
                                    1) > 0;
}

}  // namespace dunlin
