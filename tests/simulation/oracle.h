#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tests/simulation/model.h"

namespace rigor::simulation {

inline constexpr uint64_t kNever = UINT64_MAX;

// What a client saw of one transaction. Times come from one counter.
struct Transcript {
  enum class CommitStatus { kAborted, kCommitted, kUnknown };
  struct Step {
    Operation operation;
    std::optional<std::string> reply;
    uint64_t replied_at = kNever;
  };

  int id = 0;
  CommitStatus status = CommitStatus::kAborted;
  std::vector<Step> steps;
  uint64_t began_at = kNever;
  uint64_t commit_sent_at = kNever;
  uint64_t committed_at = kNever;  // When the client was told.
};

using Transcripts = std::vector<Transcript>;

// Looks for an order in which running the transactions one at a time gives every reply, those of aborted ones
// too, and ends with `final_replies` to ReadAll. A transaction must come after those that had committed when
// it began. Returns the model after such an order.
std::optional<Model> FindSerialOrder(const Model& start, const Transcripts& transcripts,
                                     const std::vector<std::string>& final_replies);

// The model that gives these replies to ReadAll.
Model ModelOf(const std::vector<std::string>& final_replies);

// What the clients could rely on if the power was cut now.
Transcripts AsOfPowerCut(Transcripts transcripts);

// Whether a transaction read a row whose writer had not asked to commit.
bool HasDirtyRead(const Transcripts& transcripts);
// Whether a transaction read a row twice, and another had written it in between.
bool HasUnrepeatableRead(const Transcripts& transcripts);

// For Mix::kInvariants: whether a statement's reply is not the one that every committed state gives.
bool BreaksAnInvariant(const Transcripts& transcripts);

std::string Describe(const Model& start, const Transcripts& transcripts,
                     const std::vector<std::string>& final_replies);

}  // namespace rigor::simulation
