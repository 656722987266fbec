#include "tests/sim_fs/simulated_inode.h"

#include <algorithm>
#include <utility>

namespace rigor {

void SimulatedInode::Change::ApplyTo(std::string& file) const {
  if (bytes.empty() || file.size() < offset + bytes.size()) file.resize(offset + bytes.size());
  bytes.copy(file.data() + offset, bytes.size());
}

void SimulatedInode::Record(Change change) {
  change.ApplyTo(bytes_);
  unflushed_.push_back(std::move(change));
}

void SimulatedInode::Write(uint64_t offset, std::string_view bytes) {
  if (!bytes.empty()) Record({offset, std::string(bytes)});
}

void SimulatedInode::Resize(uint64_t size_bytes) { Record({size_bytes, {}}); }

void SimulatedInode::Sync() {
  for (const Change& change : unflushed_) change.ApplyTo(flushed_bytes_);
  unflushed_.clear();
}

void SimulatedInode::FlipBits(uint64_t offset, uint8_t mask) {
  Sync();
  Write(offset, std::string(1, static_cast<char>(bytes_.at(offset) ^ mask)));
  Sync();
}

void SimulatedInode::ApplyBadly(const Change& change, std::mt19937_64& random) {
  // Real disks tear at sectors. Finer pieces do the same to the tiny pages and records of tests.
  const size_t piece_bytes = std::max<size_t>(change.bytes.size() / 16, size_t{8} << random() % 7);
  for (size_t at = 0; at < change.bytes.size(); at += piece_bytes) {
    Change piece{change.offset + at, change.bytes.substr(at, piece_bytes)};
    const uint64_t fate = random() % 8;
    if (fate == 0) std::ranges::generate(piece.bytes, [&] { return static_cast<char>(random()); });
    if (fate < 5) piece.ApplyTo(flushed_bytes_);
  }
}

void SimulatedInode::LosePower(std::mt19937_64& random, double keep_chance) {
  for (const Change& change : std::exchange(unflushed_, {})) {
    if (std::bernoulli_distribution(keep_chance)(random)) {
      change.ApplyTo(flushed_bytes_);
    } else if (random() % 3 == 0) {
      ApplyBadly(change, random);
    }
  }
  bytes_ = flushed_bytes_;
}

void SimulatedInode::FailSync(std::mt19937_64& random, double keep_chance) {
  std::string cached = bytes_;
  LosePower(random, keep_chance);
  flushed_bytes_.resize(cached.size());
  bytes_ = std::move(cached);
}

void SimulatedInode::DropCache() {
  bytes_ = flushed_bytes_;
  for (const Change& change : unflushed_) change.ApplyTo(bytes_);
}

}  // namespace rigor
