#include "engine/session/statements/portals.h"

#include <algorithm>

namespace rigor::session {

void Portals::Add(std::string_view name, std::shared_ptr<Portal> portal, uint64_t epoch) {
  if (portals_.size() >= kMaxPortals) {
    throw SqlError(sqlstate::kProgramLimitExceeded, "a session can have at most {} open cursors and portals",
                   kMaxPortals);
  }
  portal->epoch_ = epoch;
  const auto [entry, added] = portals_.try_emplace(std::string(name));
  if (!added) throw SqlError(sqlstate::kDuplicateCursor, "cursor \"{}\" already exists", name);
  entry->second = std::move(portal);
}

std::shared_ptr<Portal> Portals::Find(std::string_view name) const {
  const auto found = portals_.find(name);
  return found == portals_.end() ? nullptr : found->second;
}

std::shared_ptr<Portal> Portals::Get(std::string_view name, std::string_view noun) const {
  std::shared_ptr<Portal> portal = Find(name);
  if (!portal) throw SqlError(sqlstate::kInvalidCursorName, "{} \"{}\" does not exist", noun, name);
  return portal;
}

bool Portals::AnyReads(Oid relation) const {
  return std::ranges::any_of(portals_,
                             [relation](const auto& entry) { return entry.second->Reads(relation); });
}

template <typename Condition>
void Portals::CloseIf(Condition condition) {
  std::erase_if(portals_, [&](const auto& entry) {
    if (!condition(*entry.second)) return false;
    entry.second->Close();
    return true;
  });
}

void Portals::Close(std::string_view name) {
  const auto found = portals_.find(name);
  if (found == portals_.end()) return;
  found->second->Close();
  portals_.erase(found);
}

void Portals::CloseAll() {
  CloseIf([](const Portal&) { return true; });
}

void Portals::CloseSince(uint64_t epoch) {
  CloseIf([epoch](const Portal& portal) { return !portal.detached_ && portal.epoch_ >= epoch; });
}

void Portals::BeforeCommit(bool preparing) {
  CloseIf([](const Portal& portal) {
    return !portal.options_.holdable || portal.state_ != Portal::State::kStarted;
  });
  for (const auto& [name, portal] : portals_) {
    if (portal->detached_) continue;
    if (preparing) {
      throw SqlError(sqlstate::kFeatureNotSupported,
                     "cannot PREPARE a transaction that has created a cursor WITH HOLD");
    }
    portal->Materialize();
  }
}

void Portals::Committed() {
  for (const auto& [name, portal] : portals_) portal->detached_ = true;
}

}  // namespace rigor::session
