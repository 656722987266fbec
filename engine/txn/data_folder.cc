#include "engine/txn/data_folder.h"

#include "common/error.h"

namespace rigor::txn {
namespace {

constexpr size_t kMaxKeptBufferBytes = 64 << 10;

wal::LogOptions LogOptionsFor(const Options& options) {
  wal::LogOptions log{.fsync = options.fsync,
                      .discard_after_damage = options.salvage,
                      .segment_bytes = options.segment_bytes};
  log.spare_bytes = std::min(log.spare_bytes, options.max_wal_bytes / 2);
  if (!options.background_threads) {
    log.flush_mode = options.manual_flush ? wal::FlushMode::kManual : wal::FlushMode::kByWaiter;
  }
  return log;
}

// Only for use between two points at which the task can park.
std::string& ThreadBuffer() {
  thread_local std::string buffer;
  if (buffer.capacity() > kMaxKeptBufferBytes) std::string().swap(buffer);
  return buffer;
}

}  // namespace

DataFolder::DataFolder(FileSystem& files, const std::string& path, const Options& options, Logger& logger)
    : options_(options),
      logger_(logger),
      store_(files, path,
             {.pool_bytes = options.shared_buffers_bytes,
              .page_bytes = options.page_bytes,
              .fsync = options.fsync,
              .io_threads = options.background_threads ? storage::StoreOptions().io_threads : 0,
              .condemn_damaged_pages = options.salvage}),
      log_(files, path, store_.opened_state().redo_lsn, LogOptionsFor(options), logger),
      txn_table_(log_),
      snapshots_(log_) {}

Lsn DataFolder::Append(const Record& record, wal::Reservation* reservation) {
  std::string& bytes = ThreadBuffer();
  record.Encode(bytes);
  return log_.Append(bytes, reservation);
}

bool DataFolder::Replay(storage::BTree& tree, std::string_view key, storage::BTree::Decide decide,
                        storage::BTree::Logged logged, Waiter* waiter) const {
  bool readable = false;
  try {
    tree.Modify(
        key,
        [&](std::optional<std::string_view> old_value) {
          readable = true;
          return decide(old_value);
        },
        logged, storage::OnFullDisk::kProceed, waiter);
    return true;
  } catch (SqlError& error) {
    if (readable || error.state() != sqlstate::kDataCorrupted) throw;
    if (options_.salvage) return false;
    error.diagnostic().hint =
        "Restore a backup, or copy the folder and then give that page up with \"rigor salvage\".";
    throw;
  }
}

Lsn DataFolder::WriteNonTransactional(Waiter& waiter, storage::BTree& tree, std::string_view key,
                                      std::optional<std::string_view> payload) {
  wal::Reservation reservation;
  log_.Reserve(waiter, Record::kOverheadBytes + key.size() + 2 * payload.value_or("").size(), reservation);
  std::string value(Header::kBytes, '\0');
  value += payload.value_or("");
  Record record{.type = RecordType::kRedoOnly, .tree = tree.id(), .key = key};
  if (payload) record.after = Header{};
  Lsn lsn = Lsn::kNone;
  tree.Modify(
      key,
      [&](std::optional<std::string_view> old_value) {
        const Version old = Version::Of(old_value);
        record.before = old.header;
        record.patch = Patch::Between(old.payload, payload.value_or(""));
        return payload ? storage::EntryChange::Put(value) : storage::EntryChange::Erase();
      },
      [&](std::span<char> head) {
        lsn = Append(record);
        if (payload) Header{.record = lsn}.Write(head.data());
      },
      storage::OnFullDisk::kFail, &waiter);
  return lsn;
}

void DataFolder::StepBack(Version& version, std::string& buffer) const {
  std::string& bytes = ThreadBuffer();
  log_.Read(version.header->record, bytes);
  const Record record = Record::Decode(bytes);
  const bool loaded = record.type == RecordType::kLoad;
  if ((record.type != RecordType::kWrite && !loaded) || record.txn != version.header->writer) {
    throw SqlError(sqlstate::kDataCorrupted, "the log record at {} is not the one that a row names",
                   Raw(version.header->record));
  }
  if (loaded) {
    version = {};
    return;
  }
  std::string older;
  record.patch.Reversed().Apply(version.payload, older);
  buffer = std::move(older);
  version = {record.before, buffer};
}

TxnId DataFolder::CreatorOf(TreeId tree) const {
  const std::lock_guard guard(creators_latch_);
  const auto found = creators_.find(tree);
  return found == creators_.end() ? TxnId::kNone : found->second;
}

void DataFolder::NoteCreator(TreeId tree, TxnId creator) {
  const std::lock_guard guard(creators_latch_);
  creators_[tree] = creator;
}

storage::TreeHandle DataFolder::MakeAnnex(TreeId tree) {
  const TreeId annex = AnnexOf(tree);
  log_.ReserveHeldBack(Record::kOverheadBytes);
  const std::lock_guard guard(annex_latch_);
  if (storage::TreeHandle made = store_.FindTree(annex)) return made;
  return store_.CreateTree(annex, [&] { Append({.type = RecordType::kCreateTree, .tree = annex}); });
}

void DataFolder::FreeTree(const Record& record, absl::FunctionRef<void()> logged) {
  log_.ReserveHeldBack(2 * Record::kOverheadBytes);
  // The annex goes first. After a crash in between, the undo or the purge that got here comes again.
  const TreeId annex = AnnexOf(record.tree);
  store_.DropTree(annex, [&] { Append({.type = RecordType::kFreeTree, .tree = annex}); });
  store_.DropTree(record.tree, [&] {
    Append(record);
    logged();
  });
  {
    const std::lock_guard guard(creators_latch_);
    creators_.erase(record.tree);
  }
  if (free_listener_) free_listener_(record.tree);
}

}  // namespace rigor::txn
