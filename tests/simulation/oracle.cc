#include "tests/simulation/oracle.h"

#include <absl/strings/str_split.h>
#include <fmt/core.h>

#include <algorithm>

#include "tests/simulation/workload.h"

namespace rigor::simulation {
namespace {

using CommitStatus = Transcript::CommitStatus;

std::vector<std::vector<std::string>> ParseRows(const std::string& reply) {
  std::vector<std::vector<std::string>> rows;
  if (reply == "no rows" || reply.starts_with("error")) return rows;
  for (const absl::string_view row : absl::StrSplit(reply, "; ")) rows.emplace_back(absl::StrSplit(row, ','));
  return rows;
}

std::vector<Item> ParseItems(const std::string& reply) {
  std::vector<Item> items;
  for (const auto& row : ParseRows(reply)) {
    const std::optional<int> u = row[3] == "null" ? std::nullopt : std::optional(std::stoi(row[3]));
    items.push_back(
        {std::stoi(row[0]), std::stoi(row[1]), std::stoi(row[2]), u, std::stoi(row[4]), std::stoi(row[5])});
  }
  return items;
}

// Returns the model after the transaction, if each reply is the one that it would get from `model`.
std::optional<Model> Replay(const Transcript& transcript, Model model) {
  Model saved;
  for (const Transcript::Step& step : transcript.steps) {
    if (step.operation.kind == Operation::Kind::kSavepoint) {
      saved = model;
    } else if (step.operation.kind == Operation::Kind::kRollbackToSavepoint) {
      model = saved;
    } else {
      Model next = model;
      const std::string reply = step.operation.apply(next);
      if (step.reply && reply != *step.reply) return std::nullopt;
      if (!reply.starts_with("error")) model = std::move(next);
    }
  }
  return model;
}

std::vector<std::string> FinalRepliesOf(Model model) {
  std::vector<std::string> replies;
  for (const Operation& operation : ReadAll()) replies.push_back(operation.apply(model));
  return replies;
}

class OrderSearch {
 public:
  OrderSearch(const Transcripts& transcripts, const std::vector<std::string>& final_replies)
      : transcripts_(transcripts), final_replies_(final_replies) {}

  // `left` has a bit for each transaction that is still to be placed.
  std::optional<Model> Continue(const Model& model, uint32_t left) const {
    if (left == 0) return FinalRepliesOf(model) == final_replies_ ? std::optional(model) : std::nullopt;
    std::vector<std::pair<size_t, Model>> candidates;
    for (size_t i = 0; i < transcripts_.size(); ++i) {
      if (!MayGoNext(i, left)) continue;
      std::optional<Model> after = Replay(transcripts_[i], model);
      if (!after) continue;
      // Placing one that changes nothing, as soon as it fits, rules out no order.
      if (transcripts_[i].status == CommitStatus::kAborted || !Writes(transcripts_[i]))
        return Continue(model, left ^ (1U << i));
      candidates.emplace_back(i, std::move(*after));
    }
    for (const auto& [i, after] : candidates) {
      if (auto result = Continue(after, left ^ (1U << i))) return result;
    }
    return std::nullopt;
  }

 private:
  static bool Writes(const Transcript& transcript) {
    return std::ranges::any_of(
        transcript.steps, [](const auto& step) { return step.operation.kind == Operation::Kind::kWrite; });
  }

  bool MayGoNext(size_t next, uint32_t left) const {
    for (size_t i = 0; i < transcripts_.size(); ++i) {
      if ((left >> i & 1) != 0 && transcripts_[i].committed_at < transcripts_[next].began_at) return false;
    }
    return (left >> next & 1) != 0;
  }

  const Transcripts& transcripts_;
  const std::vector<std::string>& final_replies_;
};

// A write's bare command tag inside a block promises nothing about durability.
void MarkAborted(Transcript& transcript) {
  transcript.status = CommitStatus::kAborted;
  const auto promises_nothing = [](const Transcript::Step& step) {
    const Operation::Kind kind = step.operation.kind;
    const bool has_rows = kind == Operation::Kind::kRead || kind == Operation::Kind::kReadItems;
    return !step.reply || (!has_rows && !step.reply->starts_with("error"));
  };
  while (!transcript.steps.empty() && promises_nothing(transcript.steps.back())) transcript.steps.pop_back();
}

void ForEachItemRead(const Transcript& transcript,
                     const std::function<void(const Item&, uint64_t time)>& visit) {
  for (const Transcript::Step& step : transcript.steps) {
    if (step.operation.kind != Operation::Kind::kReadItems || !step.reply) continue;
    for (const Item& item : ParseItems(*step.reply)) {
      if (item.stamp != transcript.id) visit(item, step.replied_at);
    }
  }
}

}  // namespace

std::optional<Model> FindSerialOrder(const Model& start, const Transcripts& transcripts,
                                     const std::vector<std::string>& final_replies) {
  const auto unknown = std::ranges::find(transcripts, CommitStatus::kUnknown, &Transcript::status);
  if (unknown == transcripts.end()) {
    return OrderSearch(transcripts, final_replies).Continue(start, (1U << transcripts.size()) - 1);
  }
  Transcripts guess = transcripts;
  Transcript& guessed = guess[unknown - transcripts.begin()];
  guessed.status = CommitStatus::kCommitted;
  if (auto result = FindSerialOrder(start, guess, final_replies)) return result;
  MarkAborted(guessed);
  return FindSerialOrder(start, guess, final_replies);
}

Model ModelOf(const std::vector<std::string>& final_replies) {
  Model model;
  for (const Item& item : ParseItems(final_replies.front())) model.items[item.id] = item;
  for (const auto& row : ParseRows(final_replies.back())) model.parts[std::stoi(row[0])] = std::stoi(row[1]);
  return model;
}

Transcripts AsOfPowerCut(Transcripts transcripts) {
  for (Transcript& transcript : transcripts) {
    if (transcript.status == CommitStatus::kAborted) MarkAborted(transcript);
  }
  return transcripts;
}

bool HasDirtyRead(const Transcripts& transcripts) {
  bool found = false;
  for (const Transcript& reader : transcripts) {
    ForEachItemRead(reader, [&](const Item& item, uint64_t time) {
      const auto writer = std::ranges::find(transcripts, item.stamp, &Transcript::id);
      found |= writer != transcripts.end() &&
               (writer->status == CommitStatus::kAborted || writer->commit_sent_at > time);
    });
  }
  return found;
}

bool HasUnrepeatableRead(const Transcripts& transcripts) {
  bool found = false;
  for (const Transcript& reader : transcripts) {
    std::map<int, int> stamps;
    ForEachItemRead(reader, [&](const Item& item, uint64_t /*time*/) {
      found |= stamps.try_emplace(item.id, item.stamp).first->second != item.stamp;
    });
  }
  return found;
}

bool BreaksAnInvariant(const Transcripts& transcripts) {
  Model any;
  return std::ranges::any_of(transcripts, [&](const Transcript& transcript) {
    return std::ranges::any_of(transcript.steps, [&](const Transcript::Step& step) {
      return step.operation.apply && step.reply && *step.reply != step.operation.apply(any);
    });
  });
}

std::string Describe(const Model& start, const Transcripts& transcripts,
                     const std::vector<std::string>& final_replies) {
  const std::vector<std::string> first = FinalRepliesOf(start);
  std::string text = fmt::format("start: {}\nparts: {}\n", first.front(), first.back());
  const std::vector<std::string> fates = {"aborted", "committed", "in doubt"};
  for (const Transcript& transcript : transcripts) {
    text += fmt::format(
        "transaction {}, {} (began {}, commit sent {}, answered {})\n", transcript.id,
        fates[static_cast<size_t>(transcript.status)], static_cast<int64_t>(transcript.began_at),
        static_cast<int64_t>(transcript.commit_sent_at), static_cast<int64_t>(transcript.committed_at));
    for (const Transcript::Step& step : transcript.steps) {
      text += fmt::format("  {:4} {}  => {}\n", static_cast<int64_t>(step.replied_at), step.operation.sql,
                          step.reply.value_or("?"));
    }
  }
  for (const std::string& reply : final_replies) text += fmt::format("end: {}\n", reply);
  return text;
}

}  // namespace rigor::simulation
