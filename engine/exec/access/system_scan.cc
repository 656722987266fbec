// Reads a system relation, or a sequence as a table.
#include <algorithm>

#include "engine/exec/access/access.h"
#include "engine/exec/program.h"
#include "engine/exec/transaction/sequences.h"

namespace rigor::exec {
namespace {

class SystemRelationScan final : public Operator {
 public:
  SystemRelationScan(Program& program, const plan::SystemScanNode& node)
      : program_(program), node_(node), lookup_(program.Compile(node.lookup)) {}

  void Open() override {
    next_ = 0;
    if (lookup_ != nullptr || !loaded_) rows_ = Load();
    loaded_ = true;
  }

  bool Next() override {
    if (next_ == rows_.size()) return false;
    program_.waiter().Tick();
    const Row& row = rows_[next_++];
    for (size_t i = 0; i < row.size(); ++i) program_.column(node_.item->columns[i]) = row[i];
    return true;
  }

  void Stop() noexcept override {}

  void Close() noexcept override {
    rows_ = std::vector<Row>();
    loaded_ = false;
  }

 private:
  std::vector<Row> Load() const {
    Context& context = program_.context();
    const auto& relation = context.catalog().Get<catalog::Relation>(node_.relation);
    if (!relation.system()) return {ReadSequence(context, relation)};
    std::optional<SystemLookup> lookup;
    if (lookup_ != nullptr) {
      lookup = {node_.lookup_position, lookup_->Evaluate(program_.frame())};
      if (lookup->value.is_null()) return {};
    }
    return context.session.ReadSystemRelation(context, node_.relation, std::move(lookup));
  }

  Program& program_;
  const plan::SystemScanNode& node_;
  EvaluatorPtr lookup_;
  std::vector<Row> rows_;
  size_t next_ = 0;
  bool loaded_ = false;
};

}  // namespace

OperatorPtr MakeSystemScan(Program& program, const plan::SystemScanNode& node) {
  return std::make_unique<SystemRelationScan>(program, node);
}

}  // namespace rigor::exec
