#pragma once

#include <functional>
#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "engine/catalog/definitions.h"
#include "engine/exec/context.h"
#include "engine/types/value.h"

// How a system relation is declared. Each row describes one *subject*, such as a role or a column of a table.
// A function lists the subjects, and each column says once what it is called, its type, and its value:
//
//   void ListRoles(SystemScan& scan, Sink<catalog::Role> add) {
//     for (const catalog::Role* role : scan.context.catalog().Roles()) add(*role);
//   }
//   Listed({"pg_example"}, ListRoles, {
//       {"rolname", type::kName, [](const auto& role) { return role.name; }},
//       {"rolkind", type::kChar, 'r'},
//   });
namespace rigor::system {

using exec::Context;

inline constexpr std::nullopt_t kNull = std::nullopt;

// A "char", which is empty for a zero byte.
inline Value Letter(char letter) { return Value::Text({&letter, letter == '\0' ? 0U : 1U}); }

// Takes a Value, a bool, a number, an Oid, a string, a char or an enumeration of chars, an optional one of
// those, or kNull.
template <typename Plain>
Value ToValue([[maybe_unused]] const Plain& plain) {
  if constexpr (std::is_same_v<Plain, Value>) {
    return plain;
  } else if constexpr (std::is_same_v<Plain, std::nullopt_t>) {
    return {};
  } else if constexpr (std::is_same_v<Plain, bool>) {
    return Value::Bool(plain);
  } else if constexpr (std::is_same_v<Plain, char>) {
    return Letter(plain);
  } else if constexpr (std::is_enum_v<Plain>) {
    static_assert(std::is_same_v<Plain, Oid> || std::is_same_v<std::underlying_type_t<Plain>, char>);
    return ToValue(Raw(plain));
  } else if constexpr (std::is_integral_v<Plain>) {
    return Value::Int(static_cast<int64_t>(plain));
  } else if constexpr (std::is_floating_point_v<Plain>) {
    return Value::Float(plain);
  } else if constexpr (std::is_convertible_v<Plain, std::string_view>) {
    return Value::Text(plain);
  } else {
    return plain.has_value() ? ToValue(*plain) : Value();
  }
}

// NULL unless `present`.
template <typename Plain>
Value ValueIf(bool present, const Plain& plain) {
  return present ? ToValue(plain) : Value();
}

// Requires a built-in type that has an array type.
inline Oid ArrayOf(Oid element) { return FindBuiltinType(element)->array; }

// Marks a column for which the listing function finds the wanted subjects without visiting all of them.
struct KeyMark {};
inline constexpr KeyMark kKey;

struct SystemColumn {
  std::string_view name;
  Oid type = Oid::kNone;
  Value constant;  // The value, unless there is `compute`.
  Value (*compute)(const void* subject, Context& context) = nullptr;
  bool key = false;
};

// A column of a relation whose rows describe Subjects.
template <typename Subject>
struct ColumnOf : SystemColumn {
  // `source` is a constant, or a lambda without captures that takes the subject and, if it needs one, the
  // Context. ToValue must accept the constant or the lambda's result.
  template <typename Source>
  ColumnOf(std::string_view column_name, Oid column_type, [[maybe_unused]] const Source& source,
           std::optional<KeyMark> mark = {})
      : SystemColumn{.name = column_name, .type = column_type, .key = mark.has_value()} {
    if constexpr (std::is_invocable_v<Source, const Subject&, Context&>) {
      compute = [](const void* subject, Context& context) {
        return ToValue(Source()(*static_cast<const Subject*>(subject), context));
      };
    } else if constexpr (std::is_invocable_v<Source, const Subject&>) {
      compute = [](const void* subject, Context& /*context*/) {
        return ToValue(Source()(*static_cast<const Subject*>(subject)));
      };
    } else {
      constant = ToValue(source);
    }
  }
};

template <typename Subject>
using ColumnsOf = std::initializer_list<ColumnOf<std::type_identity_t<Subject>>>;

// One reading of a system relation.
class SystemScan {
 public:
  SystemScan(Context& context, std::span<const SystemColumn> columns, const exec::SystemRequest& request)
      : context(context), columns_(columns), request_(request) {}

  // The value that is looked up, if the lookup is on this column. A listing may ignore it: subjects that do
  // not match are dropped anyway.
  const Value* Wanted(std::string_view column) const;
  bool Reads(std::string_view column) const;
  // For a lookup that visits more objects than it lists. See SystemRows::work.
  void CountWork(size_t objects) { rows_.work += objects; }
  exec::SystemRows TakeRows() { return std::move(rows_); }

  Context& context;

 private:
  template <typename Subject>
  friend class Sink;

  void Add(const void* subject);
  Value ValueOf(size_t position, const void* subject) const;

  std::span<const SystemColumn> columns_;
  const exec::SystemRequest& request_;
  exec::SystemRows rows_;
};

// Takes the subjects of a scan. It computes the row at once, so a subject may be a temporary.
template <typename Subject>
class Sink {
 public:
  explicit Sink(SystemScan& scan) : scan_(&scan) {}
  void operator()(const Subject& subject) const { scan_->Add(&subject); }

 private:
  SystemScan* scan_;
};

// Relations from this oid on, which are those that do not fix one, are shown as views.
inline constexpr uint32_t kFirstLiveViewOid = 12000;

// Its strings must outlive the SystemCatalog, as must those of columns.
struct Heading {
  std::string_view name;
  Oid oid = Oid::kNone;  // PostgreSQL's where that is fixed. With none, one is chosen.
  Oid schema = catalog::kCatalogSchema;
  bool superuser_only = false;
};

// A relation of pg_catalog or information_schema.
struct SystemRelation {
  Heading heading;
  std::vector<SystemColumn> columns;
  // One of these two gives the rows. With neither there are none.
  std::function<void(SystemScan&)> list;
  std::string query;
};

template <typename Subject>
SystemRelation Listed(Heading heading, void (*list)(SystemScan&, Sink<Subject>), ColumnsOf<Subject> columns) {
  return {heading, {columns.begin(), columns.end()}, [list](SystemScan& scan) {
            list(scan, Sink<Subject>(scan));
          }};
}

// For a relation that has one row, whose columns are all constants.
struct OnlyRow {};
inline void ListOnlyRow(SystemScan& /*scan*/, Sink<OnlyRow> add) { add({}); }

struct SelectedColumn {
  std::string_view name;
  Oid type;
  std::string_view expression;
};

// A view that is a query. `from` is all that follows the word FROM. Names outside pg_catalog must be
// qualified.
SystemRelation Selected(Heading heading, std::initializer_list<SelectedColumn> columns,
                        std::string_view from);

// A relation that never has rows. `columns` has names and pg_type's names of types: "pid int4, query text".
SystemRelation Empty(Heading heading, std::string_view columns);

}  // namespace rigor::system
