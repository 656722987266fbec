#include "engine/txn/version_reader.h"

#include <utility>
#include <vector>

namespace rigor::txn {

void VersionReader::LookUp(TxnId writer, Lsn snapshot) {
  const CommitStatus status = txn_table_.Lookup(writer);
  last_ = {writer, snapshot, status.SeenBy(snapshot), status.depends};
}

void VersionReader::Step(Version& version, std::string& buffer, Waiter& waiter) {
  waiter.Tick();
  folder_.StepBack(version, buffer);
  ++step_count_;
}

void VersionReader::StepBackToVisible(TreeId tree, std::string_view key, Version& version,
                                      std::string& buffer, const View& view, Waiter& waiter,
                                      Lsn& dependency) {
  // A transaction keeps other writers off what it has written, so its own versions are the newest.
  while (version.header && version.header->writer == view.own) {
    if (view.own == TxnId::kNone || version.header->record <= view.own_last) return;
    Step(version, buffer, waiter);
  }
  if (!version.header || Sees(*version.header, view.snapshot, dependency)) return;

  if (!remembered_.empty()) {
    if (const auto found = remembered_.find({tree, view.snapshot, std::string(key)});
        found != remembered_.end()) {
      buffer = found->second.payload;
      version = {found->second.header, buffer};
      dependency = std::max(dependency, found->second.depends);
      return;
    }
  }

  Lsn depends = Lsn::kNone;
  size_t steps = 0;
  do {
    Step(version, buffer, waiter);
    ++steps;
  } while (version.header && !Sees(*version.header, view.snapshot, depends));
  dependency = std::max(dependency, depends);
  if (steps >= kMinRememberedSteps) {
    Remember({tree, view.snapshot, std::string(key)},
             {version.header, std::string(version.payload), depends, steps});
  }
}

size_t VersionReader::BytesOf(const EntryAtSnapshot& entry, const Remembered& version) {
  // The hash table is about half empty just after it has grown.
  return 2 * (sizeof(entry) + sizeof(version)) + std::get<std::string>(entry).size() + version.payload.size();
}

void VersionReader::Remember(EntryAtSnapshot&& entry, Remembered&& version) {
  const size_t bytes = BytesOf(entry, version);
  while (!remembered_.empty() && remembered_bytes_ + bytes > kMaxRememberedBytes) ForgetShorterWalks();
  if (remembered_.emplace(std::move(entry), std::move(version)).second) remembered_bytes_ += bytes;
}

// Forgets at least half, so a scan of many warm rows does not push out the few hot ones. Which go does not
// depend on the order of the hash table, which differs from run to run.
void VersionReader::ForgetShorterWalks() {
  std::vector<size_t> steps;
  steps.reserve(remembered_.size());
  for (const auto& [entry, version] : remembered_) steps.push_back(version.steps);
  const auto median = steps.begin() + (std::ssize(steps) - 1) / 2;
  std::ranges::nth_element(steps, median);
  absl::erase_if(remembered_, [&](const auto& item) {
    if (item.second.steps > *median) return false;
    remembered_bytes_ -= BytesOf(item.first, item.second);
    return true;
  });
}

void VersionReader::ForgetAll() {
  decltype(remembered_)().swap(remembered_);
  remembered_bytes_ = 0;
}

}  // namespace rigor::txn
