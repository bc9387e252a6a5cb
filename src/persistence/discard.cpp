#include "dunlin/persistence/discard.h"

#include "dunlin/base/log.h"

namespace dunlin {

void close_in_background(Background& background, std::shared_ptr<void> file) {
  background.run_in(Lane::kClosing, [held = std::move(file)]() mutable { held.reset(); }, {});
}

HeldFile::HeldFile(FileSystem& files, Background& background, const std::string& path)
    : background_(background), file_(files.open(path, FileSystem::Mode::kRead).value_or(nullptr)) {}

HeldFile::~HeldFile() {
  if (file_) close_in_background(background_, std::move(file_));
}

void discard_file(FileSystem& files, Background& background, const std::string& path) {
  const HeldFile held(files, background, path);
  if (const Status removed = files.remove(path); !removed) log::warning("{}", removed.error().message());
}

}  // namespace dunlin
