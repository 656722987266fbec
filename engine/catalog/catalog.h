#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/catalog/counters.h"
#include "engine/catalog/snapshot.h"
#include "engine/table/table_store.h"

namespace rigor::catalog {

class Editor;

// What a new data folder starts with, besides the databases postgres, template0 and template1.
struct Bootstrap {
  std::string superuser = "postgres";
  std::optional<std::string> verifier;
  std::string database = "postgres";
};

// The committed definitions of a data folder: one for the whole server. Thread-safe. Sessions read and
// change it through an Overlay.
class Catalog {
 public:
  // Reads the store's system tree, or fills it if it is empty, and drops the temporary objects that a crash
  // left. Blocks the thread. `system_relations` are in every snapshot, and are never stored.
  Catalog(table::TableStore& store, std::vector<Relation> system_relations, const Bootstrap& bootstrap = {});
  Catalog(const Catalog&) = delete;
  Catalog& operator=(const Catalog&) = delete;

  // Whether the constructor filled the system tree.
  bool bootstrapped() const { return bootstrapped_; }

  // Needs no transaction, and never waits for one.
  SnapshotPtr Latest() const;
  uint64_t latest_version() const { return latest_version_.load(std::memory_order_acquire); }

  // For COMMIT PREPARED, from the store's `publish`. `changes` came from Overlay::EncodeChanges.
  void PublishPrepared(std::string_view changes);

  // For a clean stop, once all sessions have ended and before the last checkpoint: keeps sequences from
  // skipping values. Blocks the thread.
  void SettleSequences();

  // For when the server is stopped: gives the role this verifier and lets it log in. Blocks the thread.
  // Throws 42704 if there is no such role.
  void ResetPassword(std::string_view role, const std::string& verifier);

  Counters& counters() { return counters_; }

  // One that has never been used. May park. Throws 54000 if there is none left.
  Oid NewOid(table::Transaction& transaction);

 private:
  friend class Overlay;

  void Load(std::vector<Relation> system_relations);
  void RetireUnusedCounters();
  // Runs `body` in a transaction of its own, blocking the thread.
  void Edit(const std::function<void(Editor&)>& body);
  uint64_t NewVersion() { return ++last_version_; }
  // `result`, if given, is `base` with the changes made. Returns the new latest snapshot.
  SnapshotPtr Publish(const std::vector<ObjectChange>& changes, const SnapshotPtr& base = nullptr,
                      const SnapshotPtr& result = nullptr);

  table::TableStore& store_;
  Counters counters_;
  bool bootstrapped_ = false;
  std::atomic<uint64_t> last_version_ = 1;

  std::mutex publish_latch_;  // Taken before `latest_latch_`, which readers share with it only briefly.
  mutable std::mutex latest_latch_;
  SnapshotPtr latest_;
  std::atomic<uint64_t> latest_version_ = 0;
};

}  // namespace rigor::catalog
