#include "engine/exec/run/plan_cache.h"

#include <algorithm>
#include <ranges>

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
      last_served_version_(context.catalog().version()),
      shared_version_(context.catalog().shared_version()),
      database_(context.scope->database()),
      role_(context.scope->role()),
      path_(context.scope->path().begin(), context.scope->path().end()),
      bound_(std::make_shared<plan::BoundStatement>(
          plan::Bind(context.environment(), text, std::get<ast::Dml>(text.tree().node), parameters))),
      locks_(context.catalog(), bound_->locks) {
  for (const uint32_t slot : bound_->pinned_slots) pinned_texts_.emplace_back(text.literals()[slot].text);
  for (const catalog::RelationUse& use : bound_->uses) NoteUse(*context.scope, use.relation);
  for (const catalog::Address& reference : bound_->references) NoteUse(*context.scope, reference.object);
}

void CachedPlan::NoteUse(const catalog::Scope& scope, Oid oid) {
  const auto* relation = scope.snapshot().Find<catalog::Relation>(oid);
  if (relation == nullptr || std::ranges::count(relations_, oid, &UsedRelation::oid) != 0) return;
  relations_.push_back({oid, scope.snapshot().VersionOf(oid), scope.IsVisible(*relation)});
}

bool CachedPlan::HoldsIn(const catalog::Snapshot& snapshot) const {
  return shared_version_ == snapshot.shared_version() && HasSameRelationsIn(snapshot);
}

bool CachedPlan::HasSameRelationsIn(const catalog::Snapshot& snapshot) const {
  return last_served_version_ == snapshot.version() ||
         std::ranges::all_of(relations_, [&](const UsedRelation& used) {
           return snapshot.VersionOf(used.oid) == used.version;
         });
}

bool CachedPlan::Serves(const catalog::Scope& scope) const {
  if (role_ != scope.role() || database_ != scope.database() || !std::ranges::equal(path_, scope.path()))
    return false;
  const catalog::Snapshot& snapshot = scope.snapshot();
  if (last_served_version_ == snapshot.version()) return true;
  const auto is_found_alike = [&](const UsedRelation& used) {
    return scope.IsVisible(snapshot.Get<catalog::Relation>(used.oid)) == used.visible;
  };
  if (!HoldsIn(snapshot) || !std::ranges::all_of(relations_, is_found_alike)) return false;
  last_served_version_ = snapshot.version();
  return true;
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
  // Such a plan does without some indexes and constraints, so it is not kept for others.
  if (const catalog::Snapshot* older = context.CatalogOfSnapshot();
      older != nullptr && !HasSameRelationsIn(*older))
    return std::make_shared<Executable>(context, bound_, literals);
  if (!executable_ || !executable_->Suits(literals))
    executable_ = std::make_shared<Executable>(context, bound_, literals);
  return executable_;
}

CachedPlanPtr PlanCache::Get(const Context& context, const parser::ParsedStatement& text,
                             plan::ParameterTypes parameters) {
  const parser::Shape& shape = *text.shape();
  const std::tuple key(shape.hash, context.scope->database(), context.scope->role());
  if (const auto found = plans_.find(key); found != plans_.end()) {
    for (const CachedPlanPtr& plan : std::views::reverse(found->second)) {
      if (plan->Serves(*context.scope) && plan->Serves(text, parameters)) return plan;
    }
  }
  // Binding may yield to another session of this thread, so nothing of the map is held across it.
  CachedPlanPtr plan = std::make_shared<CachedPlan>(context, text, parameters);
  plans_made_.fetch_add(1, std::memory_order_relaxed);
  if (!shape.cacheable || plan->bound()->pins_blocks) return plan;
  if (plan_count_ >= kMaxPlans || shape_bytes_ >= kMaxShapeBytes) MakeRoom();
  std::vector<CachedPlanPtr>& variants = plans_[key];
  if (variants.size() == kMaxPlansOfOneShape) {
    const catalog::SnapshotPtr latest = catalog_.Latest();
    const auto outdated =
        std::ranges::find_if(variants, [&](const auto& kept) { return !kept->HoldsIn(*latest); });
    variants.erase(outdated != variants.end() ? outdated : variants.begin());
  } else {
    ++plan_count_;
    shape_bytes_ += shape.key.size();
  }
  return variants.emplace_back(std::move(plan));
}

void PlanCache::MakeRoom() {
  const catalog::SnapshotPtr latest = catalog_.Latest();
  plan_count_ = shape_bytes_ = 0;
  for (auto& [key, variants] : plans_) {
    std::erase_if(variants, [&](const CachedPlanPtr& plan) { return !plan->HoldsIn(*latest); });
    plan_count_ += variants.size();
    for (const CachedPlanPtr& plan : variants) shape_bytes_ += plan->shape_bytes();
  }
  absl::erase_if(plans_, [](const auto& entry) { return entry.second.empty(); });
  if (plan_count_ > kMaxPlans / 4 * 3 || shape_bytes_ > kMaxShapeBytes / 4 * 3) Clear();
}

void PlanCache::Clear() {
  plans_.clear();
  plan_count_ = shape_bytes_ = 0;
}

}  // namespace rigor::exec
