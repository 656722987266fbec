#include "engine/history/audit/recorded.h"

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <string>

#include "common/utf8.h"

namespace rigor::history {
namespace {

using event::Nanoseconds;

// Texts go on to terminals, JSON and HTML, so they must be UTF-8, and move no cursor.
std::string Printable(std::string_view bytes) {
  std::string text;
  while (!bytes.empty()) {
    const size_t valid = ValidUtf8Prefix(bytes);
    text.append(bytes.substr(0, valid)).append(valid < bytes.size() ? "?" : "");
    bytes.remove_prefix(std::min(valid + 1, bytes.size()));
  }
  for (char& c : text) {
    if (c == '\t' || c == '\r') c = ' ';
    if ((c >= 0 && c < ' ' && c != '\n') || c == '\x7F') c = '?';
  }
  return text;
}

class Loader {
 public:
  Recorded Load(std::string_view file) && {
    ForEachEvent(file,
                 [&](const Event& event) { std::visit([&](const auto& fields) { Add(fields); }, event); });
    PutInOrder();
    MarkIncidentalReads();
    if (!crossings_.empty() || has_dirty_reads_) IndexWrites();
    FindDirtyReads();
    ResolveCrossings();
    return std::move(recorded_);
  }

 private:
  // An operation, with what is needed only until the history is made.
  struct Entry {
    Operation operation;
    Nanoseconds time = 0;
    uint32_t run = kNone;  // Which run of a statement.
    uint64_t scan = 0;
    bool dirty = false;
    bool overwrite = false;
  };
  struct TxnNotes {
    std::vector<uint32_t> runs;
    std::vector<uint32_t> writes;  // Entries that are not undone.
    uint64_t commit = 0;
  };
  struct Run {
    uint32_t statement = 0;
    bool writes = false;
  };
  struct ScanNotes {
    event::Scan event;
    Position position = kNone;
  };
  using ScanId = std::pair<TxnIndex, uint64_t>;
  struct Crossing {
    ScanId scan;
    ItemIndex row = 0;
    uint64_t version = 0;
    bool enters = false;

    auto operator<=>(const Crossing&) const = default;
  };

  TxnIndex TxnOf(uint64_t number) {
    const auto [entry, is_new] = txn_indexes_.emplace(number, txns_.size());
    if (is_new) {
      history_.transactions.push_back({number});
      txns_.emplace_back();
    }
    return entry->second;
  }

  // Table 0 holds the names of predicates and waits.
  ItemIndex ItemOf(const event::Row& row, std::string_view name) {
    const auto [entry, is_new] = item_indexes_.emplace(std::pair(row.table, row.key), history_.items.size());
    if (is_new) history_.items.emplace_back();
    if (history_.items[entry->second].empty()) history_.items[entry->second] = Printable(name);
    return entry->second;
  }

  TxnNotes& Current() {
    if (owner_ == kNone) ThrowDamagedRecording();
    return txns_[owner_];
  }

  Entry& AddEntry(Action action, Nanoseconds time, uint64_t statement, ItemIndex item, event::Held held) {
    if (statement >= Current().runs.size()) ThrowDamagedRecording();
    const uint32_t run = Current().runs[statement];
    Entry& entry = entries_.emplace_back(Entry{{action, owner_, item, runs_[run].statement}, time, run});
    if (held == event::Held::kShared) entry.operation.lock = Action::kLockShared;
    if (held == event::Held::kExclusive) entry.operation.lock = Action::kLockExclusive;
    return entry;
  }

  void Add(const event::Owner& owner) {
    owner_ = TxnOf(owner.txn);
    history_.transactions[owner_].connection = owner.connection;
  }

  void Add(const event::StatementStart& statement) {
    const auto [entry, is_new] = statement_indexes_.emplace(statement.text, history_.statements.size());
    if (is_new) history_.statements.push_back({Printable(statement.text), statement.shape});
    Current().runs.push_back(runs_.size());
    runs_.push_back({entry->second});
    history_.transactions[owner_].level = statement.level;
  }

  void Add(const event::Read& read) {
    Entry& entry = AddEntry(Action::kRead, read.time, read.statement, ItemOf(read.row, read.name), read.held);
    entry.operation.version = read.version;
    entry.scan = read.scan;
    entry.dirty = read.dirty;
    has_dirty_reads_ |= read.dirty;
  }

  void Add(const event::Write& write) {
    using Kind = event::Write::Kind;
    const Action action = write.kind == Kind::kIncrement ? Action::kIncrement : Action::kWrite;
    Entry& entry = AddEntry(action, write.time, write.statement, ItemOf(write.row, write.name), {});
    entry.operation.version = write.version;
    entry.operation.relative = write.kind == Kind::kUpdate;
    entry.operation.lock = LockFor(action);
    entry.overwrite = write.kind == Kind::kOverwrite;
    runs_[entry.run].writes = true;
    Current().writes.push_back(entries_.size() - 1);
  }

  void Add(const event::Scan& scan) {
    AddEntry(Action::kScan, scan.time, scan.statement, ItemOf({0, scan.name}, scan.name), scan.held).scan =
        scan.scan;
    scans_[{owner_, scan.scan}].event = scan;
  }

  void Add(const event::Crossing& crossing) {
    crossings_.push_back({{TxnOf(crossing.reader), crossing.scan},
                          ItemOf(crossing.row, ""),
                          crossing.version,
                          crossing.enters});
  }

  void Add(const event::Gap& /*gap*/) { ++recorded_.gaps; }
  void Add(const event::Stop& stop) { recorded_.stop = stop.reason; }
  void Add(const event::Wait& wait) {
    AddEntry(Action::kWait, wait.time, wait.statement, ItemOf({0, wait.name}, wait.name), {});
  }

  void Add(const event::Undo& undo) {
    std::vector<uint32_t>& writes = Current().writes;
    for (; !writes.empty() && entries_[writes.back()].operation.version > undo.version; writes.pop_back()) {
      entries_[writes.back()].operation.undone = true;
    }
  }

  void Add(const event::End& end) {
    Current() = {.commit = end.commit};
    entries_.push_back({{end.committed ? Action::kCommit : Action::kAbort, owner_}, end.time});
  }

  void PutInOrder() {
    std::stable_sort(entries_.begin(), entries_.end(),
                     [](const Entry& one, const Entry& other) { return one.time < other.time; });
    history_.operations.reserve(entries_.size());
    for (const Entry& entry : entries_) {
      const Action action = entry.operation.action;
      if (action == Action::kScan) scans_[{entry.operation.txn, entry.scan}].position = history_.size();
      recorded_.is_overwrite.push_back(entry.overwrite);
      recorded_.is_shown.push_back(action == Action::kRead && !runs_[entry.run].writes);
      history_.Append(entry.operation);
    }
  }

  void MarkIncidentalReads() {
    // A writer keeps others' writes and locking reads away, but not their reads of snapshots.
    std::vector<Position> next_write(history_.items.size(), kNone);
    for (Position at = history_.size(); at-- > 0;) {
      Operation& operation = history_.operations[at];
      if (operation.action == Action::kWrite) next_write[operation.item] = at;
      if (operation.action != Action::kRead || operation.lock != Action::kLockExclusive) continue;
      const Position write = next_write[operation.item];
      operation.incidental = write != kNone && entries_[write].run == entries_[at].run;
    }
  }

  void IndexWrites() {
    for (Position at = 0; at < history_.size(); ++at) {
      if (IsChange(history_[at].action)) writes_[{history_[at].item, history_[at].version}] = at;
    }
  }

  Position FindWrite(ItemIndex row, uint64_t version) const {
    const auto found = writes_.find({row, version});
    return found == writes_.end() ? kNone : found->second;
  }

  void FindDirtyReads() {
    for (Position at = 0; at < history_.size(); ++at) {
      if (!entries_[at].dirty) continue;
      const Position write = FindWrite(history_[at].item, history_[at].version);
      if (write != kNone && history_[write].txn != history_[at].txn)
        recorded_.dirty_reads.push_back({write, at});
    }
  }

  // The rows that a scan returned are ordered by their versions. This orders the others.
  void ResolveCrossings() {
    if (crossings_.empty()) return;
    absl::flat_hash_set<std::pair<ScanId, ItemIndex>> returned;
    for (const Entry& entry : entries_) {
      const ScanId scan{entry.operation.txn, entry.scan};
      if (entry.operation.action == Action::kRead && scans_.contains(scan))
        returned.emplace(scan, entry.operation.item);
    }
    std::sort(crossings_.begin(), crossings_.end());
    for (auto begin = crossings_.begin(), end = begin; begin != crossings_.end(); begin = end) {
      while (end != crossings_.end() && end->scan == begin->scan && end->row == begin->row) ++end;
      const auto scan = scans_.find(begin->scan);
      if (scan != scans_.end() && !returned.contains({begin->scan, begin->row}))
        ResolveRow(scan->second, {begin, end});
    }
  }

  void ResolveRow(const ScanNotes& scan, std::span<const Crossing> crossings) {
    const auto is_during = [&](Position write) {
      return write != kNone && entries_[write].time >= scan.event.time &&
             entries_[write].time <= scan.event.end;
    };
    const auto during = std::ranges::count_if(crossings, [&](const Crossing& crossing) {
      return is_during(FindWrite(crossing.row, crossing.version));
    });
    const TxnIndex reader = history_[scan.position].txn;
    for (const Crossing& crossing : crossings) {
      const Position write = FindWrite(crossing.row, crossing.version);
      if (write == kNone || history_[write].undone || history_[write].txn == reader) continue;
      const TxnIndex writer = history_[write].txn;
      bool seen = entries_[write].time < scan.event.time;
      if (scan.event.snapshot != 0) {
        seen = txns_[writer].commit < scan.event.snapshot;
      } else if (is_during(write)) {
        // The scan did not return the row, which settles it unless the row both came and went.
        if (during > 1) continue;
        seen = !crossing.enters;
      }
      const Conflict conflict =
          seen ? Conflict{write, scan.position, crossing.row} : Conflict{scan.position, write, crossing.row};
      if (history_.Commits(reader) && history_.Commits(writer)) recorded_.scan_conflicts.push_back(conflict);
      const Position end = history_.transactions[writer].end;
      if (seen && !crossing.enters && scan.event.sees_uncommitted &&
          (end == kNone || entries_[end].time > scan.event.end)) {
        recorded_.dirty_reads.push_back(conflict);
      }
    }
  }

  Recorded recorded_;
  History& history_ = recorded_.history;
  TxnIndex owner_ = kNone;
  std::vector<Entry> entries_;  // By position, once they are in order.
  std::vector<TxnNotes> txns_;
  std::vector<Run> runs_;
  std::vector<Crossing> crossings_;
  bool has_dirty_reads_ = false;
  absl::flat_hash_map<uint64_t, TxnIndex> txn_indexes_;
  absl::flat_hash_map<std::pair<uint64_t, std::string_view>, ItemIndex> item_indexes_;
  absl::flat_hash_map<std::string_view, uint32_t> statement_indexes_;
  absl::flat_hash_map<ScanId, ScanNotes> scans_;
  absl::flat_hash_map<std::pair<ItemIndex, uint64_t>, Position> writes_;
};

}  // namespace

Recorded LoadRecording(std::string_view file) { return Loader().Load(file); }

}  // namespace rigor::history
