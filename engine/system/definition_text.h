#pragma once

#include <string>

#include "engine/system/system_catalog.h"

// The SQL that would make an object again, as the pg_get_*def functions give it.
namespace rigor::system {

std::string ExpressionText(const Context& context, const catalog::StoredSql& sql,
                           const catalog::Relation& table, bool pretty = false);
std::string ViewText(const Context& context, const catalog::Relation& view, bool pretty = false);
std::string IndexText(const Context& context, const catalog::Relation& index, bool pretty = false);
// One key or included column, counted from 0, without its order. Empty if there is none.
std::string IndexColumnText(const Context& context, const catalog::Relation& index, size_t position,
                            bool pretty);
std::string ConstraintText(const Context& context, const catalog::Constraint& constraint,
                           bool pretty = false);

std::string StatisticsText(const Context& context, const catalog::StatisticsObject& statistics);
// What follows ON.
std::string StatisticsKeysText(const Context& context, const catalog::StatisticsObject& statistics);

// "NO ACTION", "CASCADE" and so on.
std::string_view ActionText(catalog::ReferentialAction action);

}  // namespace rigor::system
