#include "engine/session/backends.h"

#include <algorithm>
#include <limits>

#include "common/bytes.h"
#include "common/error.h"
#include "engine/catalog/password/scram.h"

namespace rigor::session {

Backend::Backend(Backends& backends, Waiter& waiter)
    : backends_(backends),
      waiter_(waiter),
      secret_(Load<int32_t>(catalog::RandomBytes(sizeof(int32_t)).data())) {
  backends_.Add(*this);
}

Backend::~Backend() { backends_.Remove(*this); }

Activity Backend::activity() const {
  const std::lock_guard latch(latch_);
  return activity_;
}

void Backends::Add(Backend& backend) {
  const std::lock_guard latch(latch_);
  do {
    last_id_ = last_id_ % std::numeric_limits<int32_t>::max() + 1;
  } while (!by_id_.try_emplace(last_id_, &backend).second);
  backend.activity_.id = last_id_;
}

void Backends::Remove(const Backend& backend) {
  const std::lock_guard latch(latch_);
  by_id_.erase(backend.id());
  if (backend.admitted_) --admitted_;
}

bool Backends::Reached(int32_t limit, Oid Activity::* member, Oid value) const {
  const auto matches = [&](const auto& entry) { return entry.second->activity_.*member == value; };
  return limit >= 0 && std::ranges::count_if(by_id_, matches) >= limit;
}

void Backends::Admit(Backend& backend, const catalog::Role& role, const catalog::Database& database) {
  const std::lock_guard latch(latch_);
  if (admitted_ >= limits_.sessions)
    throw SqlError(sqlstate::kTooManyConnections, "sorry, too many clients already");
  if (!role.superuser) {
    if (admitted_ + limits_.reserved_for_superusers >= limits_.sessions) {
      throw SqlError(sqlstate::kTooManyConnections,
                     "remaining connection slots are reserved for superuser connections");
    }
    if (Reached(role.connection_limit, &Activity::role, role.oid)) {
      throw SqlError(sqlstate::kTooManyConnections, "too many connections for role \"{}\"", role.name);
    }
    if (Reached(database.connection_limit, &Activity::database, database.oid)) {
      throw SqlError(sqlstate::kTooManyConnections, "too many connections for database \"{}\"",
                     database.name);
    }
  }
  backend.Update([&](Activity& activity) {
    activity.role = role.oid;
    activity.database = database.oid;
  });
  backend.admitted_ = true;
  ++admitted_;
}

std::vector<Activity> Backends::List() const {
  const std::lock_guard latch(latch_);
  std::vector<Activity> activities;
  for (const auto& [id, backend] : by_id_) {
    if (backend->admitted_) activities.push_back(backend->activity());
  }
  return activities;
}

std::optional<Activity> Backends::Find(int32_t id) const {
  const std::lock_guard latch(latch_);
  const auto found = by_id_.find(id);
  if (found == by_id_.end() || !found->second->admitted_) return std::nullopt;
  return found->second->activity();
}

size_t Backends::Count() const {
  const std::lock_guard latch(latch_);
  return admitted_;
}

void Backends::Raise(int32_t id, Interrupt cause) {
  const std::lock_guard latch(latch_);
  if (const auto found = by_id_.find(id); found != by_id_.end()) found->second->waiter_.Raise(cause);
}

void Backends::Cancel(int32_t id, int32_t secret) {
  const std::lock_guard latch(latch_);
  const auto found = by_id_.find(id);
  if (found != by_id_.end() && found->second->secret_ == secret)
    found->second->waiter_.Raise(Interrupt::kCancel);
}

}  // namespace rigor::session
