#include "engine/txn/writer.h"

#include <algorithm>

#include <new>
#include <vector>
#include "common/check.h"
#include "common/error.h"
#include "common/memory.h"
#include "engine/txn/checkpoint.h"

namespace rigor::txn {
namespace {

constexpr size_t kRecordsPerPause = 512;

}  // namespace

Writer::~Writer() {
  if (started()) folder_.txn_table().Remove(entry_);
}

void Writer::Resume(const TxnEntry& txn_entry) {
  entry_ = txn_entry;
  entry_.may_have_created_tree = true;
  folder_.txn_table().Add(entry_);
}

void Writer::TakeOver(Writer& prepared) {
  {
    const storage::CutGuard guard = folder_.store().PreventCut();
    entry_ = prepared.entry_;
    folder_.txn_table().Move(prepared.entry_, entry_);
  }
  reservation_.Swap(prepared.reservation_);
  prepared.Reset();
}

void Writer::Reserve(TxnId id, Waiter& waiter, size_t changes, size_t bytes) {
  // The new value, the record and the log's buffer each take a copy.
  memory::RequireAvailable(3 * bytes);
  folder_.log().Reserve(waiter, changes * Record::kOverheadBytes + bytes, reservation_);
  waiter_ = &waiter;
  if (started()) return;
  entry_.id = id;
  folder_.txn_table().Add(entry_);
}

void Writer::Write(storage::BTree& tree, std::string_view key, std::optional<std::string_view> payload) {
  Put(tree, key, payload, /*may_replace=*/true);
}

bool Writer::WriteIfAbsent(storage::BTree& tree, std::string_view key, std::string_view payload) {
  return Put(tree, key, payload, /*may_replace=*/false);
}

bool Writer::Put(storage::BTree& tree, std::string_view key, std::optional<std::string_view> payload,
                 bool may_replace) {
  RIGOR_CHECK(started());
  const Lsn last = entry_.last;
  Header header{.writer = entry_.id, .deleted = !payload};
  value_.assign(Header::kBytes, '\0').append(payload.value_or(""));
  Record record = MakeRecord(RecordType::kWrite, tree.id());
  record.key = key;
  record.after = header;
  tree.Modify(
      key,
      [&](std::optional<std::string_view> old_value) {
        if (old_value && !may_replace) return storage::EntryChange::Keep();
        const Version old = Version::Of(old_value);
        record.before = old.header;
        record.patch = Patch::Between(old.payload, payload.value_or(""));
        return storage::EntryChange::Put(value_);
      },
      [&](std::span<char> head) {
        header.record = entry_.last = folder_.Append(record, &reservation_);
        if (header.deleted) NoteGarbage();
        header.Write(head.data());
      },
      storage::OnFullDisk::kFail, waiter_);
  return entry_.last != last;
}

void Writer::Load(storage::BTree& tree, std::string_view entries) {
  std::vector<storage::Entry> cells;
  std::vector<size_t> offsets{0};  // Of each in `entries`, and of their end.
  for (ByteReader reader(entries); !reader.empty(); offsets.push_back(entries.size() - reader.rest().size()))
    cells.push_back({reader.Sized(), reader.Sized()});
  value_.resize(entries.size() + cells.size() * Header::kBytes);
  std::vector<char*> headers;
  headers.reserve(cells.size());
  char* at = value_.data();
  for (storage::Entry& cell : cells) {
    headers.push_back(at);
    at = CopyBytes(cell.value, at + Header::kBytes);
    cell.value = {headers.back(), at};
  }

  for (size_t first = 0; first < cells.size();) {
    first += tree.Append(std::span(cells).subspan(first), [&](size_t count) {
      Record record = MakeRecord(RecordType::kLoad, tree.id());
      record.entries = entries.substr(offsets[first], offsets[first + count] - offsets[first]);
      entry_.last = folder_.Append(record, &reservation_);
      for (char* header : std::span(headers).subspan(first, count))
        Header{entry_.id, entry_.last}.Write(header);
    });
  }
}

TreeId Writer::CreateTree() {
  const TreeId tree{folder_.next_tree()++};
  folder_.store().CreateTree(tree, [&] {
    entry_.last = folder_.Append(MakeRecord(RecordType::kCreateTree, tree), &reservation_);
    entry_.may_have_created_tree = true;
  });
  folder_.NoteCreator(tree, entry_.id);
  return tree;
}

void Writer::ScheduleDrop(TreeId tree) {
  const storage::CutGuard guard = folder_.store().PreventCut();
  entry_.last = folder_.Append(MakeRecord(RecordType::kScheduleDrop, tree));
  NoteGarbage();
}

void Writer::NoteGarbage() {
  entry_.has_garbage = true;
  last_garbage_ = entry_.last;
}

void Writer::UndoTo(Lsn last, Waiter& waiter) {
  constexpr auto kMemoryRetryInterval = std::chrono::milliseconds(10);
  while (true) {
    try {
      return UndoOrThrow(last, [&] { waiter.Yield(); }, &waiter);
    } catch (const SqlError& error) {
      Panic(fmt::format("cannot roll back transaction {}: {}", Raw(entry_.id), error.what()));
    } catch (const std::bad_alloc&) {
      // Each record is undone whole or not at all, so it can go on once other statements have failed or
      // ended.
      std::string().swap(value_);
    }
    waiter.Park(waiter.Now() + kMemoryRetryInterval);
  }
}

void Writer::VisitWritesAfter(Lsn last, Waiter& waiter, absl::FunctionRef<void(const Record&)> visit) const {
  std::string bytes;
  size_t count = 0;
  for (Lsn at = entry_.last; at > last;) {
    if (++count % kRecordsPerPause == 0) waiter.Yield();
    try {
      folder_.log().Read(at, bytes);
      const Record record = Record::Decode(bytes);
      if (record.type == RecordType::kWrite) visit(record);
      at = record.previous;
    } catch (const SqlError& error) {
      Panic(fmt::format("cannot read the writes of transaction {}: {}", Raw(entry_.id), error.what()));
    }
  }
}

void Writer::UndoOrThrow(Lsn last, absl::FunctionRef<void()> pause, Waiter* waiter) {
  std::string bytes;
  storage::TreeHandle tree;
  FullDiskCheckpointer checkpointer(folder_);
  last_garbage_ = std::min(last_garbage_, last);
  for (size_t count = 1; entry_.last > last; ++count) {
    if (count % kRecordsPerPause == 0) pause();
    checkpointer.CheckpointIfNeeded();
    folder_.log().Read(entry_.last, bytes);
    const Record record = Record::Decode(bytes);
    if (record.type == RecordType::kWrite) {
      if (tree == nullptr || tree->id() != record.tree) tree = folder_.store().FindTree(record.tree);
      RIGOR_CHECK(tree != nullptr);
      memory::RequireAvailable(3 * bytes.size());
      folder_.log().ReserveHeldBack(bytes.size() + Record::kOverheadBytes);
      if (UndoWrite(record, *tree, waiter)) continue;
    } else if (record.type == RecordType::kCreateTree) {
      tree = nullptr;
      folder_.FreeTree({RecordType::kFreeTree, record.txn, record.previous, record.tree},
                       [&] { entry_.last = record.previous; });
    }
    const storage::CutGuard guard = folder_.store().PreventCut();
    entry_.last = record.previous;
  }
}

bool Writer::UndoWrite(const Record& record, storage::BTree& tree, Waiter* waiter) {
  Record compensation{RecordType::kRedoOnly, record.txn, record.previous, record.tree, record.key};
  compensation.patch = record.patch.Reversed();
  return folder_.Replay(
      tree, record.key,
      [&](std::optional<std::string_view> value) {
        const Version current = Version::Of(value);
        RIGOR_CHECK(current.header && current.header->record == entry_.last);
        compensation.before = current.header;
        compensation.after = record.before;
        // If every snapshot sees the deletion, nobody needs the entry, and the purge may have passed it.
        if (record.before && record.before->deleted && folder_.txn_table().IsPastHorizon(*record.before)) {
          compensation.after.reset();
        }
        if (!compensation.after) return storage::EntryChange::Erase();
        value_.resize(Header::kBytes);
        compensation.after->Write(value_.data());
        compensation.patch.Apply(current.payload, value_);
        return storage::EntryChange::Put(value_);
      },
      [&](std::span<char> /*head*/) {
        folder_.Append(compensation);
        entry_.last = record.previous;
      },
      waiter);
}

Lsn Writer::Commit(bool synchronous, Lsn depends) {
  Record record = MakeRecord(RecordType::kCommit);
  record.has_garbage = entry_.has_garbage;
  folder_.log().ReserveHeldBack(Record::kOverheadBytes);
  Lsn commit = Lsn::kNone;
  {
    const storage::CutGuard guard = folder_.store().PreventCut();
    // The purge walks back from `last`, and is spared the rows that were loaded after a TRUNCATE or a
    // rewrite.
    if (last_garbage_ != Lsn::kNone) entry_.last = last_garbage_;
    commit = folder_.txn_table().Commit(entry_, synchronous ? std::nullopt : std::optional(depends),
                                        [&] { return folder_.Append(record); });
  }
  folder_.snapshots().NoteCommit(commit, synchronous);
  Reset();
  return commit;
}

Lsn Writer::Abort(Waiter& waiter) {
  if (entry_.prepare != Lsn::kNone) {
    // Were recovery to find it half undone and still prepared, it could be committed so.
    folder_.log().ReserveHeldBack(Record::kOverheadBytes);
    const storage::CutGuard guard = folder_.store().PreventCut();
    folder_.Append(MakeRecord(RecordType::kPrepare));
    entry_.prepare = Lsn::kNone;
  }
  UndoTo(Lsn::kNone, waiter);
  folder_.log().ReserveHeldBack(Record::kOverheadBytes);
  Lsn abort = Lsn::kNone;
  {
    const storage::CutGuard guard = folder_.store().PreventCut();
    abort = folder_.txn_table().Abort(entry_, [&] { return folder_.Append(MakeRecord(RecordType::kAbort)); });
  }
  Reset();
  return abort;
}

Lsn Writer::Prepare(std::string_view state) {
  RIGOR_CHECK(!state.empty());
  Record record = MakeRecord(RecordType::kPrepare);
  record.state = state;
  const storage::CutGuard guard = folder_.store().PreventCut();
  return entry_.prepare = folder_.Append(record);
}

void Writer::Reset() {
  constexpr size_t kMaxKeptValueBytes = 4096;
  waiter_ = nullptr;
  entry_ = {};
  last_garbage_ = Lsn::kNone;
  reservation_.Release();
  if (value_.capacity() > kMaxKeptValueBytes) std::string().swap(value_);
}

}  // namespace rigor::txn
