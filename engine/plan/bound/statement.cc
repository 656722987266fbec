#include "engine/plan/bound/statement.h"

namespace rigor::plan {

const Query* BoundStatement::query() const {
  const auto* held = std::get_if<QueryPtr>(&body);
  return held != nullptr ? held->get() : nullptr;
}

const Modify* BoundStatement::modify() const {
  const auto* held = std::get_if<ModifyPtr>(&body);
  return held != nullptr ? held->get() : nullptr;
}

std::span<const Target> OutputOf(const Body& body) {
  if (const auto* query = std::get_if<QueryPtr>(&body)) return (*query)->visible();
  return std::get<ModifyPtr>(body)->returning;
}

std::string_view CommandOf(Modify::Kind kind) {
  switch (kind) {
    case Modify::Kind::kInsert: return "INSERT";
    case Modify::Kind::kUpdate: return "UPDATE";
    case Modify::Kind::kDelete: break;
  }
  return "DELETE";
}

}  // namespace rigor::plan
