#pragma once

/// Every order among listeners that matters. Those at one place, and those of any other signal, must not
/// depend on each other.
namespace dunlin {

enum class StartOrder {
  /// Crash reports and CPU lists first, so that they cover all that follows, new threads too.
  kProcess,
  /// Cluster mode decides how keys are kept and whose replica this is, on which other features build.
  kCluster,
  /// Settings take effect, and a bad one stops the start before any port is taken.
  kFeatures,
  /// Before the load, so that clients get LOADING instead of a refused connection.
  kListening,
  kLoading,
  /// What must wait until the data is known to be whole, such as deleting stale files.
  kServing,
};

/// The first gate that refuses decides the error, so this order is part of the protocol.
enum class GateOrder {
  kProtected,
  /// Who may ask comes before any state of the server, which a stranger must not learn.
  kAuth,
  /// The last for a command that EXEC runs.
  kAcl,
  /// Before any state of this node, which does not matter if the keys are another's. The last for a command
  /// that waited.
  kRouting,
  /// Before the gates that refuse writes, since it also evicts, whatever becomes of the request.
  kMemory,
  kDisk,
  kMinReplicas,
  kReadOnly,
  kSubscribed,
  /// The last for a script's calls. The rest are about the script itself, which is already running.
  kStale,
  kLoading,
  kBusy,
  kReplicaLink,
  /// These two postpone a request instead. They come last so that an error is never kept waiting.
  kPause,
  kAofBacklog,
  /// Past all the gates.
  kLast,
};

enum class TurnEndOrder {
  /// So that the work which a pause held back starts in the same turn in which it ends.
  kPauses,
  /// Before the features that pass evictions on.
  kEviction,
  kUsual,
  /// It judges how much the turn has added to the replication stream.
  kReplicaPace,
};

enum class SendOrder {
  /// The AOF is among these: no reply and no replica may tell of a write that is not in the file.
  kUsual,
  /// What reads the AOF's progress, or adds to the replication stream.
  kAcks,
  /// Handing out that stream.
  kStream,
};

enum class TickOrder {
  /// So that whoever waits to fork finds the place free in the same tick.
  kReapChild,
  kUsual,
};

enum class StopOrder {
  /// Before anything adds to the stream that the replicas were waited for.
  kReportLag,
  /// Before the snapshot, which may take long or fail.
  kSyncAof,
  kUsual,
};

enum class HeldLoopOrder {
  /// A signal to stop comes before any more requests.
  kSignals,
  kClients,
};

enum class InfoOrder {
  /// The lines with which Redis opens a section.
  kOpening,
  kUsual,
  /// And those with which it closes one.
  kClosing,
};

}  // namespace dunlin
