#pragma once

namespace dunlin {

class Config;

/// Warns if the settings will have data saved in `dir`, and no file can be made there.
void check_data_folder(const Config& config);

}  // namespace dunlin
