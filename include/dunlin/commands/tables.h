#pragma once

#include <span>

#include "dunlin/engine/command.h"
#include "dunlin/engine/parts.h"

namespace dunlin {

/// What the handlers of some families need beside their Call.
using ConnectionParts = Uses<Authority, Modules, ServerState>;
using TransactionParts = Uses<Engine, Watches>;
using SortParts = Uses<Authority>;
using FlushParts = Uses<Blocking, ClientList>;
using StreamGroupParts = Uses<Blocking>;

}  // namespace dunlin

/// The rows that each file of this folder declares.
namespace dunlin::tables {

std::span<const Command> connection();
std::span<const Command> transactions();

std::span<const Command> keys();
std::span<const Command> key_search();
std::span<const Command> expiry();
std::span<const Command> object();
std::span<const Command> sort();
std::span<const Command> databases();
std::span<const Command> slot_flushes();

std::span<const Command> lists();
std::span<const Command> list_ends();
std::span<const Command> blocking_list_pops();
std::span<const Command> list_moves();

std::span<const Command> strings();
std::span<const Command> string_edits();
std::span<const Command> string_conditions();
std::span<const Command> bounded_counters();
std::span<const Command> common_subsequence();
std::span<const Command> bitmaps();
std::span<const Command> bitfields();
std::span<const Command> hyperloglogs();

std::span<const Command> hashes();
std::span<const Command> hash_expiry();
std::span<const Command> hash_combined();

std::span<const Command> streams();
std::span<const Command> stream_reads();
std::span<const Command> stream_groups();
std::span<const Command> stream_pending();
std::span<const Command> stream_info();
std::span<const Command> stream_removals();
std::span<const Command> stream_idempotency();

std::span<const Command> sets();
std::span<const Command> set_algebra();

std::span<const Command> zsets();
std::span<const Command> zset_slices();
std::span<const Command> zset_pops();
std::span<const Command> blocking_zset_pops();
std::span<const Command> zset_combining();
std::span<const Command> geo();
std::span<const Command> geo_search();

std::span<const Command> search_suggestions();

}  // namespace dunlin::tables
