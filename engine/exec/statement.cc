#include "engine/exec/statement.h"

#include <algorithm>
#include <mutex>

#include "engine/exec/program.h"
#include "engine/exec/write/table_cache.h"

namespace rigor::exec {
namespace {

class LiveStatistics final : public plan::Statistics {
 public:
  explicit LiveStatistics(Context& context) : context_(context) {}

  uint64_t EstimatedRows(const catalog::Relation& table) override {
    return context_.services.tables.Open(context_, table)->EstimatedRows();
  }
  bool RowsObey(const catalog::Relation& relation) override {
    const catalog::Snapshot* older = context_.CatalogOfSnapshot();
    return older == nullptr || older->Find<catalog::Relation>(relation.oid) == &relation;
  }
  std::span<const size_t> LookupKeys(Oid system_relation) override {
    return context_.session.SystemKeys(system_relation);
  }

 private:
  Context& context_;
};

bool AboutEqual(uint64_t rows, uint64_t other_rows) {
  constexpr uint64_t kFactor = 3;
  constexpr uint64_t kSlackRows = 100;
  return std::max(rows, other_rows) <= kFactor * std::min(rows, other_rows) + kSlackRows;
}

}  // namespace

// The programs of one plan that are not running.
class ProgramPool {
 public:
  ProgramPool() { idle_.reserve(4); }

  // Null if there is none.
  std::unique_ptr<Program> Take() {
    const std::lock_guard guard(latch_);
    if (idle_.empty()) return nullptr;
    std::unique_ptr<Program> program = std::move(idle_.back());
    idle_.pop_back();
    return program;
  }

  void GiveBack(std::unique_ptr<Program> program) {
    const std::lock_guard guard(latch_);
    if (idle_.size() < kMaxIdle) idle_.push_back(std::move(program));
  }

 private:
  static constexpr size_t kMaxIdle = 64;

  std::mutex latch_;
  std::vector<std::unique_ptr<Program>> idle_;
};

Executable::Executable(Context& context, std::shared_ptr<const plan::BoundStatement> statement,
                       const plan::LiteralValues& literals)
    : bound_(std::move(statement)), pool_(std::make_unique<ProgramPool>()) {
  LiveStatistics statistics(context);
  plan_ =
      std::make_unique<plan::Plan>(plan::PlanStatement(context.environment(), *bound_, literals, statistics));
  for (const auto& [table, rows] : plan_->assumed_sizes) {
    sized_tables_.push_back(
        context.services.tables.Open(context, context.catalog().Get<catalog::Relation>(table)));
  }
}

Executable::~Executable() = default;

bool Executable::Suits(const plan::LiteralValues& literals) const {
  for (const auto& [index, value] : plan_->assumed_literals) {
    if (!Identical(literals.scalars[index], value)) return false;
  }
  for (size_t i = 0; i < sized_tables_.size(); ++i) {
    if (!AboutEqual(sized_tables_[i]->EstimatedRows(), plan_->assumed_sizes[i].second)) return false;
  }
  return true;
}

Execution::Execution(const Executable& executable, Context& context, Arguments arguments)
    : pool_(executable.pool()), program_(pool_.Take()) {
  if (program_ == nullptr) program_ = std::make_unique<Program>(executable, context);
  program_->Begin(context, arguments);
}

Execution::~Execution() {
  program_->End();
  pool_.GiveBack(std::move(program_));
}

const Row* Execution::Next() { return program_->Next(); }

void Execution::Finish() {
  while (program_->Next() != nullptr) {
  }
}

uint64_t Execution::row_count() const { return program_->row_count(); }

}  // namespace rigor::exec
