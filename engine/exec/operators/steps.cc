#include "engine/exec/operators/steps.h"

#include <algorithm>

namespace rigor::exec {

ColumnList::ColumnList(Program& program, std::span<const plan::ColumnId> ids) {
  for (const plan::ColumnId id : ids) columns_.push_back(&program.column(id));
}

void ColumnList::SetNull() const {
  for (Value* column : columns_) *column = Value();
}

void ColumnList::Encode(std::string& out) const {
  for (const Value* column : columns_) AppendStored(out, *column);
}

void ColumnList::Decode(std::string_view bytes) const {
  for (Value* column : columns_) ReadStored(bytes, *column);
}

bool ColumnList::IsIdenticalTo(std::span<const Value> row) const {
  for (size_t i = 0; i < columns_.size(); ++i) {
    if (!Identical(*columns_[i], row[i])) return false;
  }
  return true;
}

bool ColumnWatch::Changed() {
  if (has_seen_ && columns_.IsIdenticalTo(seen_)) return false;
  columns_.CopyTo(seen_);
  has_seen_ = true;
  return true;
}

void ColumnWatch::Forget() {
  has_seen_ = false;
  SetNull(seen_);
}

void SetNull(std::span<Value> row) {
  for (Value& value : row) value = Value();
}

std::vector<Type> TypesOf(const plan::ExprList& list) {
  std::vector<Type> types;
  for (const plan::ExprPtr& expr : list) types.push_back(expr->type);
  return types;
}

plan::ExprList ExpressionsOf(std::span<const plan::SortKey> keys) {
  plan::ExprList list;
  for (const plan::SortKey& key : keys) list.push_back(key.expr);
  return list;
}

std::vector<plan::ColumnId> IdsOf(std::span<const plan::Target> targets) {
  std::vector<plan::ColumnId> ids;
  for (const plan::Target& target : targets) ids.push_back(target.id);
  return ids;
}

KeyRuns::KeyRuns(Program& program, const plan::ExprList& keys)
    : frame_(program.frame()), keys_(program.Compile(keys)), last_(keys.size()) {}

void KeyRuns::Reset() {
  started_ = false;
  SetNull(last_);
}

bool KeyRuns::StartsRun() {
  bool starts = !started_;
  started_ = true;
  for (size_t i = 0; i < keys_.size(); ++i) {
    Value scratch;
    const Value& key = keys_[i]->Read(frame_, scratch);
    starts = starts || key != last_[i];
    if (starts) last_[i] = key;
  }
  return starts;
}

CallInputs::CallInputs(Program& program, const plan::ExprList& args, const plan::ExprPtr& filter,
                       const plan::ExprList& more, size_t& width)
    : filter_(program.Compile(filter)),
      values_(program.Compile(args)),
      types_(TypesOf(args)),
      first_(width + (filter != nullptr ? 1 : 0)) {
  for (const plan::ExprPtr& expr : more) values_.push_back(program.Compile(expr));
  width = first_ + values_.size();
}

}  // namespace rigor::exec
