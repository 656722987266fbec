#pragma once

#include <cstdint>
#include <random>
#include <string>
#include <string_view>
#include <vector>

namespace rigor {

// One simulated file's contents: as the program sees them, as flushed, and the changes in between.
class SimulatedInode {
 public:
  const std::string& bytes() const { return bytes_; }

  void Write(uint64_t offset, std::string_view bytes);
  void Resize(uint64_t size_bytes);
  void Sync();
  void FlipBits(uint64_t offset, uint8_t mask);

  // Each unflushed change is kept with chance `keep_chance`, and otherwise lost, torn or garbled. Bytes that
  // no such change covers are never harmed.
  void LosePower(std::mt19937_64& random, double keep_chance);
  // The unflushed writes fare on the disk as in a power cut, but stay readable, and no Sync tries them again.
  void FailSync(std::mt19937_64& random, double keep_chance);
  // Forgets what is readable only because of that.
  void DropCache();

 private:
  // Without bytes, a change of size to `offset`.
  struct Change {
    uint64_t offset;
    std::string bytes;

    void ApplyTo(std::string& file) const;
  };

  void Record(Change change);
  void ApplyBadly(const Change& change, std::mt19937_64& random);

  std::string bytes_;
  std::string flushed_bytes_;
  std::vector<Change> unflushed_;
};

}  // namespace rigor
