#pragma once

#include <string_view>

/// The words of Redis's log that other programs wait for, each under the name of who does; a .tcl file is one
/// of Redis's tests. They must stay as they are. The rest of the log is free to change.
namespace dunlin::log_phrase {

// Start-up. The test harnesses of Redis and of its client libraries wait for these, in this order.
inline constexpr std::string_view kPid = " PID: ";
inline constexpr std::string_view kInitialized = "Server initialized";
inline constexpr std::string_view kReady = "Ready to accept connections";

// Redis's harness then tries another port.
inline constexpr std::string_view kPortIsBusy = "Failed listening on port";

// unit/shutdown.tcl
inline constexpr std::string_view kExiting = "ready to exit, bye bye";
inline constexpr std::string_view kSaveBlocksExit = "Error trying to save the DB, can't exit";
inline constexpr std::string_view kFirstBaseBlocksExit = "Writing initial AOF, can't exit";

// unit/introspection.tcl
inline constexpr std::string_view kUnknownDirective = "Bad directive or wrong number of arguments";
inline constexpr std::string_view kBadPrimaryPort = "Invalid master port";

// unit/acl.tcl
inline constexpr std::string_view kDuplicateUser = "Duplicate user";

// unit/auth.tcl
inline constexpr std::string_view kPrimaryRefusedAuth = "Unable to AUTH to MASTER";

// unit/multi.tcl
inline constexpr std::string_view kFirstBaseScheduled = "AOF background was scheduled";

// unit/aofrw.tcl, which matches these three words with anything between them
inline constexpr std::string_view kKillingRewrite = "Killing the AOF child";

// integration/rdb.tcl
inline constexpr std::string_view kLoadFailed = "Fatal error loading";

// integration/aof.tcl, which wants the last one after each of the others
inline constexpr std::string_view kAofIsTorn = "Unexpected end of file";
inline constexpr std::string_view kAofIsMalformed = "Bad file format";
inline constexpr std::string_view kAofUnknownCommand = "Unknown command";
inline constexpr std::string_view kReadingAof = "reading the append only file";

// integration/aof-multi-part.tcl
inline constexpr std::string_view kRemovingDraftIncrement = "Removing the temp incr aof file";
inline constexpr std::string_view kRewritesHeldBack = "triggered the limit";
inline constexpr std::string_view kManifestIsMalformed = "Invalid AOF manifest file format";
inline constexpr std::string_view kManifestIsEmpty = "Found an empty AOF manifest";
inline constexpr std::string_view kManifestLineTooLong = "The AOF manifest file contains too long line";
inline constexpr std::string_view kManifestHasTwoBases = "Found duplicate base file information";
inline constexpr std::string_view kManifestOutOfOrder = "Found a non-monotonic sequence number";
inline constexpr std::string_view kManifestUnknownType = "Unknown AOF file type";

// integration/replication-4.tcl
inline constexpr std::string_view kReplicaDiverges = "== CRITICAL ==";

// integration/failover.tcl
inline constexpr std::string_view kFailoverForced = "time out exceeded, failing over.";
inline constexpr std::string_view kFailoverRejected = "Failover target rejected psync request";

}  // namespace dunlin::log_phrase
