// Reads a system relation, or a sequence as a table.
#include <algorithm>
#include <utility>

#include "engine/exec/access/access.h"
#include "engine/exec/program.h"
#include "engine/exec/transaction/sequences.h"

namespace rigor::exec {
namespace {

// A join or a correlated subquery opens this once for each outer row, and must not pay for the whole relation
// each time. So rows that have been read are kept, and hashed by the columns that the outer row decides.
//
// Lookups by key are cheaper than that while they are few. Once they have visited as many objects as the
// catalog has, the whole relation is read instead.
class SystemRelationScan final : public Operator {
 public:
  SystemRelationScan(Program& program, const plan::SystemScanNode& node)
      : program_(program),
        node_(node),
        lookup_(program.Compile(node.lookup)),
        matches_(program.Compile(node.matches)) {
    for (const size_t position : node.match_positions) key_places_.push_back(PlaceOf(position));
    if (lookup_ != nullptr) key_places_.push_back(PlaceOf(node.lookup_position));
    key_.resize(key_places_.size());
  }

  void Open() override {
    next_ = end_ = 0;
    const Value wanted = lookup_ != nullptr ? lookup_->Evaluate(program_.frame()) : Value();
    if (lookup_ != nullptr && wanted.is_null()) return;
    if (!loaded_ || (loaded_for_ && *loaded_for_ != wanted)) {
      Load(wanted);
    } else if (!key_.empty() && rows_.count > kMaxUnhashedRows) {
      return FindByHash(wanted);
    }
    end_ = rows_.count;
  }

  bool Next() override {
    if (next_ == end_) return false;
    program_.waiter().Tick();
    const std::span<const Value> row = RowAt(hashed_.empty() ? next_ : hashed_[next_].second);
    ++next_;
    for (size_t i = 0; i < row.size(); ++i) program_.column(node_.item->columns[positions_[i]]) = row[i];
    return true;
  }

  void Stop() noexcept override {}

  void Close() noexcept override {
    rows_ = {};
    hashed_ = std::vector<HashedRow>();
    loaded_ = false;
    lookup_work_ = 0;
  }

 private:
  static constexpr size_t kMaxUnhashedRows = 8;

  using HashedRow = std::pair<uint64_t, size_t>;  // The hash of its key, and its number.

  // Where a column of the relation lies in the rows that are read. Adds it if need be.
  size_t PlaceOf(size_t position) {
    const size_t place = std::ranges::find(positions_, position) - positions_.begin();
    if (place == positions_.size()) positions_.push_back(position);
    return place;
  }

  std::span<const Value> RowAt(size_t number) const {
    return std::span(rows_.values).subspan(number * positions_.size(), positions_.size());
  }

  // The rows may be more than those that are wanted, since the filter above repeats the lookup.
  void Load(const Value& wanted) {
    Context& context = program_.context();
    loaded_ = false;
    loaded_for_.reset();
    hashed_.clear();
    const auto& relation = context.catalog().Get<catalog::Relation>(node_.relation);
    if (relation.system()) {
      SystemRequest request{positions_};
      if (lookup_ != nullptr && lookup_work_ <= context.catalog().object_count()) {
        request.lookup = {node_.lookup_position, wanted};
        loaded_for_ = wanted;
      }
      rows_ = context.session.ReadSystemRelation(context, node_.relation, request);
      lookup_work_ += rows_.work + 1;
    } else {
      const Row row = ReadSequence(context, relation);
      rows_ = {.count = 1};
      for (const size_t position : positions_) rows_.values.push_back(row[position]);
    }
    loaded_ = true;
  }

  void HashRows() {
    for (size_t number = 0; number < rows_.count; ++number) {
      program_.waiter().Tick();
      for (size_t i = 0; i < key_.size(); ++i) key_[i] = RowAt(number)[key_places_[i]];
      hashed_.emplace_back(HashRow(key_), number);
    }
    std::ranges::sort(hashed_);
  }

  void FindByHash(const Value& wanted) {
    if (hashed_.empty()) HashRows();
    for (size_t i = 0; i < matches_.size(); ++i) key_[i] = matches_[i]->Evaluate(program_.frame());
    if (lookup_ != nullptr) key_.back() = wanted;
    const auto found = std::ranges::equal_range(hashed_, HashRow(key_), {}, &HashedRow::first);
    next_ = found.begin() - hashed_.begin();
    end_ = found.end() - hashed_.begin();
  }

  Program& program_;
  const plan::SystemScanNode& node_;
  EvaluatorPtr lookup_;
  Evaluators matches_;
  std::vector<size_t> positions_ = node_.positions;
  std::vector<size_t> key_places_;  // Of the matched columns and then of the looked-up one.
  Row key_;

  SystemRows rows_;
  bool loaded_ = false;
  std::optional<Value> loaded_for_;  // Set if `rows_` are only those of one lookup.
  size_t lookup_work_ = 0;
  std::vector<HashedRow> hashed_;  // Sorted. Empty until `rows_` are used a second time.
  size_t next_ = 0;                // These two count in `hashed_` if that is filled, and else in `rows_`.
  size_t end_ = 0;
};

}  // namespace

OperatorPtr MakeSystemScan(Program& program, const plan::SystemScanNode& node) {
  return std::make_unique<SystemRelationScan>(program, node);
}

}  // namespace rigor::exec
