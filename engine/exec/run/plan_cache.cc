#include "engine/exec/run/plan_cache.h"

#include <algorithm>

namespace rigor::exec {

TableLocks::TableLocks(const catalog::Snapshot& snapshot, std::span<const plan::RelationLock> locks) {
  for (const plan::RelationLock& wanted : locks) {
    const auto& relation = snapshot.Get<catalog::Relation>(wanted.relation);
    entries_.push_back({wanted.relation, wanted.mode, relation.name});
    any_temporary_ |= relation.temporary();
    writes_permanent_ |= !relation.temporary() && wanted.mode != lock::Mode::kAccessShare;
  }
}

void TableLocks::Acquire(table::Transaction& transaction) const {
  for (const Entry& entry : entries_) transaction.LockTable(entry.relation, entry.name, entry.mode);
}

bool TableLocks::Covers(const TableLocks& other) const {
  return std::ranges::equal(entries_, other.entries_, [](const Entry& left, const Entry& right) {
    return left.relation == right.relation && left.mode == right.mode;
  });
}

bool TableLocks::Names(Oid relation) const {
  return std::ranges::find(entries_, relation, &Entry::relation) != entries_.end();
}

CachedPlan::CachedPlan(const Context& context, const parser::ParsedStatement& text,
                       plan::ParameterTypes parameters)
    : shape_(text.shape()),
      given_types_(parameters.given.begin(), parameters.given.end()),
      infers_types_(parameters.infer),
      catalog_version_(context.catalog().version()),
      database_(context.scope->database()),
      role_(context.scope->role()),
      path_(context.scope->path().begin(), context.scope->path().end()),
      bound_(std::make_shared<plan::BoundStatement>(
          plan::Bind(context.environment(), text, std::get<ast::Dml>(text.tree().node), parameters))),
      locks_(context.catalog(), bound_->locks) {
  for (const uint32_t slot : bound_->pinned_slots) pinned_texts_.emplace_back(text.literals()[slot].text);
}

bool CachedPlan::Serves(const catalog::Scope& scope) const {
  return catalog_version_ == scope.snapshot().version() && role_ == scope.role() &&
         database_ == scope.database() && std::ranges::equal(path_, scope.path());
}

bool CachedPlan::Serves(const parser::ParsedStatement& text, plan::ParameterTypes parameters) const {
  const auto pinned_text = [&text](uint32_t slot) { return text.literals()[slot].text; };
  return *shape_ == *text.shape() && infers_types_ == parameters.infer &&
         std::ranges::equal(given_types_, parameters.given) &&
         std::ranges::equal(bound_->pinned_slots, pinned_texts_, std::equal_to<>(), pinned_text);
}

void CachedPlan::RequirePrivileges(const Context& context) {
  if (!privileges_checked_) context.scope->access().Require(bound_->uses);
  privileges_checked_ = true;
}

std::shared_ptr<const Executable> CachedPlan::ExecutableFor(Context& context,
                                                            const plan::LiteralValues& literals) {
  if (!executable_ || !executable_->Suits(literals))
    executable_ = std::make_shared<Executable>(context, bound_, literals);
  return executable_;
}

CachedPlanPtr PlanCache::Get(const Context& context, const parser::ParsedStatement& text,
                             plan::ParameterTypes parameters) {
  const parser::Shape& shape = *text.shape();
  if (!shape.cacheable) return std::make_shared<CachedPlan>(context, text, parameters);
  if (const uint64_t version = catalog_.latest_version(); std::exchange(catalog_version_, version) != version)
    Clear();

  const std::tuple key(shape.hash, context.scope->database(), context.scope->role());
  if (const auto found = plans_.find(key); found != plans_.end()) {
    for (const CachedPlanPtr& plan : found->second) {
      if (plan->Serves(*context.scope) && plan->Serves(text, parameters)) return plan;
    }
  }
  // Binding may yield to another session of this thread, so nothing of the map is held across it.
  CachedPlanPtr plan = std::make_shared<CachedPlan>(context, text, parameters);
  if (plan->bound()->pins_blocks) return plan;
  if (plan_count_ >= kMaxPlans || shape_bytes_ >= kMaxShapeBytes) Clear();
  std::vector<CachedPlanPtr>& variants = plans_[key];
  if (variants.size() == kMaxPlansOfOneShape) {
    variants.erase(variants.begin());
  } else {
    ++plan_count_;
    shape_bytes_ += shape.key.size();
  }
  return variants.emplace_back(std::move(plan));
}

void PlanCache::Clear() {
  plans_.clear();
  plan_count_ = shape_bytes_ = 0;
}

}  // namespace rigor::exec
