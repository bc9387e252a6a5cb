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

// integration/shutdown.tcl, and unit/shutdown.tcl for the first
inline constexpr std::string_view kShutdownAborted = "Shutdown manually aborted";
inline constexpr std::string_view kShutdownFailed = "Errors trying to shut down";
inline constexpr std::string_view kLaggingReplica = "Lagging replica";
inline constexpr std::string_view kReplicasInSync = "replicas are in sync";

// unit/info.tcl
inline constexpr std::string_view kErrorStatsFull = "Errorstats stopped adding new errors";
inline constexpr std::string_view kErrorStatsCodes = "Current errors code list";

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
inline constexpr std::string_view kBadChecksum = "CRC error";

// integration/aof.tcl, which wants the last one after each of the others
inline constexpr std::string_view kAofIsTorn = "Unexpected end of file";
inline constexpr std::string_view kAofIsMalformed = "Bad file format";
inline constexpr std::string_view kAofUnknownCommand = "Unknown command";
inline constexpr std::string_view kReadingAof = "reading the append only file";

// integration/aof.tcl
inline constexpr std::string_view kSlowScript = "Slow script detected";

// integration/aof-multi-part.tcl
inline constexpr std::string_view kRemovingDraftIncrement = "Removing the temp incr aof file";
inline constexpr std::string_view kRewritesHeldBack = "triggered the limit";
inline constexpr std::string_view kManifestIsMalformed = "Invalid AOF manifest file format";
inline constexpr std::string_view kManifestIsEmpty = "Found an empty AOF manifest";
inline constexpr std::string_view kManifestLineTooLong = "The AOF manifest file contains too long line";
inline constexpr std::string_view kManifestHasTwoBases = "Found duplicate base file information";
inline constexpr std::string_view kManifestOutOfOrder = "Found a non-monotonic sequence number";
inline constexpr std::string_view kManifestUnknownType = "Unknown AOF file type";

// integration/corrupt-dump.tcl
inline constexpr std::string_view kEmptyKeysSkipped = "empty keys skipped";

// integration/logging.tcl
inline constexpr std::string_view kCrashed = "crashed by signal";
inline constexpr std::string_view kWatchdogExpired = "WATCHDOG TIMER EXPIRED";
inline constexpr std::string_view kAlarmReceived = "Received SIGALRM";

// integration/replication.tcl
inline constexpr std::string_view kHandshakeTimedOut = "Timeout connecting to the MASTER";
inline constexpr std::string_view kTransferStarted = "Background RDB transfer started by pid";
inline constexpr std::string_view kLoadingFullSync = "Loading DB in memory";
inline constexpr std::string_view kFullSyncDone = "Finished with success";
inline constexpr std::string_view kPartialSyncDone = "Successful partial resynchronization";
inline constexpr std::string_view kPrimaryLost = "Connection with master lost";
inline constexpr std::string_view kReplicaTimedOut = "Disconnecting timedout replica";

// integration/replication-4.tcl
inline constexpr std::string_view kReplicaDiverges = "== CRITICAL ==";

// unit/cluster/human-announced-nodename.tcl, which wants each after a node's name
inline constexpr std::string_view kReportedNode = "reported node";
inline constexpr std::string_view kAsUnreachable = "as not reachable";

// unit/moduleapi/propagate.tcl
inline constexpr std::string_view kOutputOverLimit =
    "scheduled to be closed ASAP for overcoming of output buffer limits";

// integration/failover.tcl
inline constexpr std::string_view kFailoverForced = "time out exceeded, failing over.";
inline constexpr std::string_view kFailoverRejected = "Failover target rejected psync request";

}  // namespace dunlin::log_phrase
