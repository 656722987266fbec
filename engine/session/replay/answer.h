#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "engine/session/client.h"

namespace rigor::session {

// What a statement tells its client, on its way there. It keeps a checksum, so that a later run of the
// statement can be compared with it, and holds back what the client has already been sent.
class Answer {
 public:
  // Thrown if a run differs from what an earlier one has sent.
  struct Diverged {};

  // With no client, nothing is sent. `sent_for_good` is called once some of it can no longer be taken back.
  Answer(Client* client, bool summed, std::function<void()> sent_for_good)
      : client_(client), summed_(summed), sent_for_good_(std::move(sent_for_good)) {}

  void Describe(const RowFormat& format);
  void Send(const Row& row, const RowFormat& format);
  // The tag, or the error. Neither is sent.
  void Conclude(std::string_view tag);
  void Conclude(const Diagnostic& error);

  // Call before the first row of a statement whose commit may yet deadlock.
  void StartSumming() { summed_ = true; }
  // Call before each run. Takes back what the last one gave, or else expects it again.
  void BeginRun();

  bool has_run() const { return has_run_; }
  bool retractable() const { return retractable_; }
  // False once it has given more rows than are worth the work.
  bool summed() const { return summed_; }
  uint64_t row_count() const { return rows_; }
  uint64_t checksum() const { return checksum_; }

 private:
  void Add(std::string_view bytes);

  Client* const client_;
  bool summed_;
  const std::function<void()> sent_for_good_;
  bool has_run_ = false;
  bool retractable_ = true;
  uint64_t rows_ = 0;
  uint64_t checksum_ = 0;

  // What the client has for good.
  uint64_t kept_rows_ = 0;
  uint64_t kept_checksum_ = 0;
  std::string bytes_;
};

// A transaction with a statement that gives more rows than this is not replayed.
inline constexpr uint64_t kMaxSummedRows = 100'000;

}  // namespace rigor::session
