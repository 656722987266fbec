#include "engine/system/declaration.h"

#include <algorithm>

#include "common/check.h"

namespace rigor::system {

const Value* SystemScan::Wanted(std::string_view column) const {
  const std::optional<exec::SystemLookup>& lookup = request_.lookup;
  return lookup && columns_[lookup->position].name == column ? &lookup->value : nullptr;
}

bool SystemScan::Reads(std::string_view column) const {
  return std::ranges::any_of(request_.positions,
                             [&](size_t position) { return columns_[position].name == column; });
}

Value SystemScan::ValueOf(size_t position, const void* subject) const {
  const SystemColumn& column = columns_[position];
  return column.compute != nullptr ? column.compute(subject, context) : column.constant;
}

void SystemScan::Add(const void* subject) {
  context.waiter().Tick();
  ++rows_.work;
  if (request_.lookup && ValueOf(request_.lookup->position, subject) != request_.lookup->value) return;
  for (const size_t position : request_.positions) rows_.values.push_back(ValueOf(position, subject));
  ++rows_.count;
}

SystemRelation Selected(Heading heading, std::initializer_list<SelectedColumn> columns,
                        std::string_view from) {
  SystemRelation view{heading};
  for (const SelectedColumn& column : columns) {
    view.query.append(view.columns.empty() ? "SELECT " : ", ").append(column.expression);
    view.columns.push_back({column.name, column.type});
  }
  view.query.append(" FROM ").append(from);
  return view;
}

SystemRelation Empty(Heading heading, std::string_view columns) {
  constexpr std::string_view kSeparator = ", ";
  SystemRelation relation{heading};
  while (!columns.empty()) {
    const std::string_view column = columns.substr(0, columns.find(kSeparator));
    const size_t space = column.find(' ');
    const TypeInfo* type = FindBuiltinType(column.substr(space + 1));
    RIGOR_CHECK(type != nullptr);
    relation.columns.push_back({column.substr(0, space), type->oid});
    columns.remove_prefix(std::min(column.size() + kSeparator.size(), columns.size()));
  }
  return relation;
}

}  // namespace rigor::system
