#include "engine/history/schedule/locking.h"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <map>

#include "common/check.h"
#include "engine/history/schedule/ledger.h"
#include "engine/history/schedule/lock_client.h"

namespace rigor::history {
namespace {

constexpr std::string_view kEverything = "*";

struct Lock {
  ItemIndex item = 0;
  Action mode = Action::kLockShared;
};

// One transaction's requests, and how far they have come.
struct Program {
  // What its requests need of one item.
  struct Use {
    Action mode = Action::kLockShared;  // Covers them all.
    size_t last = 0;
    size_t first_change = SIZE_MAX;
    size_t last_change = 0;
  };

  std::vector<Operation> requests;
  IsolationLevel level = IsolationLevel::kSerializable;
  bool on_snapshot = false;
  std::map<ItemIndex, Use> uses;
  size_t lock_point = 0;  // The last request that needs another lock.

  size_t arrived = 0;
  size_t done = 0;
  std::map<ItemIndex, Action> held;
  std::optional<Lock> wanted;  // While it waits.
  std::string taken;           // For the request in hand, as text.
  std::unique_ptr<LockClient> client;
};

class LockingScheduler {
 public:
  LockingScheduler(const History& requests, const LockingRules& rules, const ScheduleOptions& options)
      : requests_(requests),
        rules_(rules),
        ledger_(requests, [this](TxnIndex txn) { End(txn); }),
        everything_(rules.one_lock ? ledger_.AddItem(std::string(kEverything)) : kNone),
        programs_(requests.transactions.size()) {
    for (const Operation& request : requests.operations) programs_[request.txn].requests.push_back(request);
    for (uint32_t age = 1; age <= programs_.size(); ++age) {
      const TxnIndex txn = ledger_.OfAge(age);
      const auto level = options.levels.find(requests.transactions[txn].number);
      Plan(programs_[txn], level == options.levels.end() ? options.level : level->second);
      programs_[txn].client =
          std::make_unique<LockClient>(table_, age, rules.policy, [this, txn] { woken_.push_back(txn); });
    }
  }

  Schedule Run() && {
    for (const Operation& request : requests_.operations) {
      Program& program = programs_[request.txn];
      ++program.arrived;
      if (ledger_.HasEnded(request.txn)) {
        ledger_.Note(request, Step::Outcome::kSkipped, NameOf(requests_, request.txn) + " was aborted");
      } else if (program.wanted) {
        ledger_.Note(request, Step::Outcome::kQueued,
                     "behind " + Spell(requests_, program.requests[program.done]));
      } else {
        Advance(request.txn);
        AttendToWoken();
      }
    }
    for (TxnIndex txn = 0; txn < programs_.size(); ++txn) RIGOR_CHECK(ledger_.HasEnded(txn));
    table_.CheckInvariants();
    return std::move(ledger_).Finish();
  }

 private:
  std::string_view ItemName(ItemIndex item) const {
    return item == everything_ ? kEverything : std::string_view(requests_.items[item]);
  }
  std::string Describe(const Lock& lock) const {
    return fmt::format("{}({})", LetterOf(lock.mode), ItemName(lock.item));
  }

  std::optional<Lock> NeedOf(const Program& program, const Operation& request) const {
    const bool unlocked = program.on_snapshot || program.level == IsolationLevel::kReadUncommitted;
    if (!IsAccess(request.action) || (request.action == Action::kRead && unlocked)) return std::nullopt;
    return Lock{rules_.one_lock ? everything_ : request.item,
                rules_.only_exclusive ? Action::kLockExclusive : LockFor(request.action)};
  }

  void Plan(Program& program, IsolationLevel level) const {
    program.level = level;
    program.on_snapshot =
        rules_.snapshots && std::ranges::none_of(program.requests, IsChange, &Operation::action);
    for (size_t i = 0; i < program.requests.size(); ++i) {
      const std::optional<Lock> need = NeedOf(program, program.requests[i]);
      if (!need) continue;
      const auto [entry, is_new] = program.uses.emplace(need->item, Program::Use{need->mode});
      Program::Use& use = entry->second;
      const bool was_short = level == IsolationLevel::kReadCommitted && use.first_change > i;
      if (is_new || was_short || !Covers(use.mode, need->mode)) program.lock_point = i;
      use.mode = Combine(use.mode, need->mode);
      use.last = i;
      if (!IsChange(program.requests[i].action)) continue;
      use.first_change = std::min(use.first_change, i);
      use.last_change = i;
    }
  }

  // The locks that the request in hand still lacks, in the order to take them.
  std::vector<Lock> Missing(const Program& program) const {
    const std::optional<Lock> need = NeedOf(program, program.requests[program.done]);
    if (!need) return {};
    const auto held = program.held.find(need->item);
    if (held != program.held.end()) {
      if (Covers(held->second, need->mode)) return {};
      return {{need->item, Combine(held->second, need->mode)}};
    }
    if (rules_.take == LockingRules::Take::kWhenNeeded) return {*need};
    std::vector<Lock> locks;
    for (const auto& [item, use] : program.uses) {
      const bool due =
          rules_.take == LockingRules::Take::kAllAtOnce || ItemName(item) <= ItemName(need->item);
      if (due && use.last >= program.done && !program.held.contains(item)) locks.push_back({item, use.mode});
    }
    std::ranges::sort(locks, {}, [&](const Lock& lock) { return ItemName(lock.item); });
    return locks;
  }

  // Runs the requests that have arrived, until one must wait.
  void Advance(TxnIndex txn) {
    Program& program = programs_[txn];
    while (program.done < program.arrived && !ledger_.HasEnded(txn)) {
      const std::vector<Lock> missing = Missing(program);
      if (!(rules_.take == LockingRules::Take::kAllAtOnce ? TakeAll(txn, missing) : TakeEach(txn, missing)))
        return;
      const Operation& request = program.requests[program.done];
      if (program.on_snapshot && request.action == Action::kRead) {
        ledger_.GrantFromSnapshot(request);
      } else {
        ledger_.Grant(request, std::exchange(program.taken, ""));
      }
      if (IsChange(request.action)) program.client->CountChange();
      if (IsAccess(request.action)) FreeEarly(txn);
      ++program.done;
    }
  }

  bool TakeEach(TxnIndex txn, std::span<const Lock> locks) {
    Program& program = programs_[txn];
    return std::ranges::all_of(locks, [&](const Lock& lock) {
      program.wanted = lock;
      const LockClient::Answer answer = program.client->Request(ItemName(lock.item), lock.mode);
      if (answer == LockClient::Answer::kWaiting) {
        std::vector<TxnIndex> blockers;
        for (const int32_t age : table_.graph().BlockingBackends(ledger_.AgeOf(txn)))
          blockers.push_back(ledger_.OfAge(age));
        NoteWait(txn, std::move(blockers));
      }
      return Accept(txn, answer);
    });
  }

  // It waits outside the queues, since a place in one would be a lock held while waiting for another.
  bool TakeAll(TxnIndex txn, std::span<const Lock> locks) {
    Program& program = programs_[txn];
    for (size_t i = 0; i < locks.size(); ++i) {
      if (program.client->Try(ItemName(locks[i].item), locks[i].mode)) continue;
      for (const Lock& lock : locks.first(i)) program.client->Release(ItemName(lock.item), lock.mode);
      const bool waited = program.wanted.has_value();
      program.wanted = locks[i];
      if (!waited) NoteWait(txn, Rivals(txn));
      outside_.push_back(txn);
      return false;
    }
    for (const Lock& lock : locks) Hold(txn, lock);
    return true;
  }

  void NoteWait(TxnIndex txn, std::vector<TxnIndex> blockers) {
    const Program& program = programs_[txn];
    std::ranges::sort(blockers);
    std::string detail =
        fmt::format("for {}, wanting {}", JoinNames(requests_, blockers, ", "), Describe(*program.wanted));
    ledger_.Note(program.requests[program.done], Step::Outcome::kWaits, std::move(detail),
                 std::move(blockers));
    ledger_.Trace(Action::kWait, txn, program.wanted->item);
  }

  // Returns whether the wanted lock is now held.
  bool Accept(TxnIndex txn, LockClient::Answer answer) {
    if (answer == LockClient::Answer::kAborted) Abort(txn);
    if (answer == LockClient::Answer::kGranted) Hold(txn, *programs_[txn].wanted);
    return answer == LockClient::Answer::kGranted;
  }

  void Hold(TxnIndex txn, Lock lock) {
    Program& program = programs_[txn];
    const auto [held, is_new] = program.held.emplace(lock.item, lock.mode);
    if (!is_new) program.client->Release(ItemName(lock.item), std::exchange(held->second, lock.mode));
    program.taken += program.taken.empty() ? (is_new ? "takes " : "upgrades to ") : " ";
    program.taken += Describe(lock);
    program.wanted.reset();
    ledger_.Trace(lock.mode, txn, lock.item);
  }

  void FreeEarly(TxnIndex txn) {
    using Free = LockingRules::Free;
    Program& program = programs_[txn];
    const bool shrinking = program.done >= program.lock_point && rules_.free != Free::kNothingEarly;
    if (!shrinking && program.level != IsolationLevel::kReadCommitted) return;
    for (auto next = program.held.begin(); next != program.held.end();) {
      const auto held = next++;
      const Lock lock{held->first, held->second};
      const Program::Use& use = program.uses.at(lock.item);
      const bool finished = use.last <= program.done;
      const bool changed = use.first_change <= program.done;
      const bool is_short = program.level == IsolationLevel::kReadCommitted && !changed &&
                            (finished || rules_.take == LockingRules::Take::kWhenNeeded);
      const bool may_free = shrinking && (rules_.free == Free::kAllEarly || lock.mode == Action::kLockShared);
      if (is_short || (may_free && finished)) {
        ledger_.Remark("frees " + Describe(lock));
        ledger_.Trace(Action::kUnlock, txn, lock.item);
        program.held.erase(held);
      } else if (may_free && lock.mode == Action::kLockExclusive && use.last_change <= program.done) {
        held->second = Action::kLockShared;
        RIGOR_CHECK(program.client->Try(ItemName(lock.item), held->second));
        ledger_.Remark("downgrades to " + Describe({lock.item, held->second}));
        ledger_.Trace(held->second, txn, lock.item);
      } else {
        continue;
      }
      program.client->Release(ItemName(lock.item), lock.mode);
      WakeOutsiders();
    }
  }

  void End(TxnIndex txn) {
    Program& program = programs_[txn];
    std::string freed;
    for (const auto& [item, mode] : program.held) freed += " " + Describe({item, mode});
    if (!freed.empty()) ledger_.Remark("frees" + freed);
    program.client->End();
    WakeOutsiders();
  }

  void WakeOutsiders() {
    woken_.insert(woken_.end(), outside_.begin(), outside_.end());
    outside_.clear();
  }

  // The doomed go first, while the lock table still shows why.
  void AttendToWoken() {
    while (!woken_.empty()) {
      auto next = std::ranges::find_if(woken_, [&](TxnIndex txn) { return programs_[txn].client->doomed(); });
      if (next == woken_.end()) next = woken_.begin();
      const TxnIndex txn = *next;
      woken_.erase(next);
      LockClient& client = *programs_[txn].client;
      if (ledger_.HasEnded(txn)) continue;
      if (client.doomed()) {
        Abort(txn);
      } else if (!client.waiting() || Accept(txn, client.Resume())) {
        Advance(txn);
      }
    }
  }

  // Those who hold or await a lock that clashes with the one that `txn` wants.
  std::vector<TxnIndex> Rivals(TxnIndex txn) {
    const Lock wanted = *programs_[txn].wanted;
    std::vector<TxnIndex> rivals;
    for (const lock::LockReport& lock : table_.ListLocks()) {
      const TxnIndex other = ledger_.OfAge(lock.backend);
      const bool clashes = (lock::ConflictsOf(ModeOf(wanted.mode)) & lock::SetOf(lock.mode)) != 0;
      if (other == txn || lock.key != ItemName(wanted.item) || !clashes) continue;
      if (std::ranges::count(rivals, other) == 0) rivals.push_back(other);
    }
    return rivals;
  }

  std::string WhyDoomed(TxnIndex txn) {
    const std::string name = NameOf(requests_, txn);
    const auto age = static_cast<int32_t>(ledger_.AgeOf(txn));
    for (const lock::DeadlockReport& deadlock : table_.graph().RecentDeadlocks()) {
      if (deadlock.cycle.front().waiter.backend != age) continue;
      std::vector<TxnIndex> cycle;
      cycle.reserve(deadlock.cycle.size());
      for (const lock::WaitReport& wait : deadlock.cycle) cycle.push_back(ledger_.OfAge(wait.waiter.backend));
      return fmt::format("{} is the victim of the deadlock {}", name, SpellCycle(requests_, cycle));
    }
    if (rules_.policy == lock::DeadlockPolicy::kWaitDie) {
      std::vector<TxnIndex> older = Rivals(txn);
      std::erase_if(older, [&](TxnIndex other) { return ledger_.AgeOf(other) > ledger_.AgeOf(txn); });
      return fmt::format("{} dies rather than wait for the older {}", name,
                         JoinNames(requests_, older, ", "));
    }
    for (const lock::WaitReport& wait : table_.graph().ListWaits()) {
      if (wait.blocker.backend != age || wait.waiter.backend > age) continue;
      return fmt::format("{} is wounded by the older {}", name,
                         NameOf(requests_, ledger_.OfAge(wait.waiter.backend)));
    }
    return name + " is wounded by an older transaction";
  }

  void Abort(TxnIndex txn) {
    const Program& program = programs_[txn];
    ledger_.Abort(txn, program.wanted ? &program.requests[program.done] : nullptr, WhyDoomed(txn));
  }

  std::atomic<uint64_t> next_txn_ = 1;
  NullLogger logger_;
  lock::LockTable table_{next_txn_, logger_};
  const History& requests_;
  const LockingRules rules_;
  Ledger ledger_;
  const ItemIndex everything_;
  std::vector<Program> programs_;
  std::deque<TxnIndex> woken_;
  std::vector<TxnIndex> outside_;  // Those that wait to take all their locks at once.
};

}  // namespace

Schedule RunLocking(const History& requests, const LockingRules& rules, const ScheduleOptions& options) {
  return LockingScheduler(requests, rules, options).Run();
}

}  // namespace rigor::history
