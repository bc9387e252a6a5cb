#pragma once

#include "dunlin/base/result.h"

namespace dunlin {

class Call;
class Client;
class Engine;

/// Who may use a command or setting that can reach beyond the data.
enum class Exposure { kNo, kYes, kLocal };
bool is_exposed(Exposure exposure, const Client& client);

/// CONFIG.
class ConfigCommands {
 public:
  explicit ConfigCommands(Engine& engine);

 private:
  Status set(Call& call) const;

  Exposure protected_settings_ = Exposure::kNo;
};

}  // namespace dunlin
