#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/plan/bind/core/level.h"

namespace rigor::plan {

// A column of a set operation.
struct CombinedColumn {
  ColumnInfo info;
  std::shared_ptr<const RecordShape> shape;  // As in ColumnFacts.
};

struct WithItem {
  enum class Progress : uint8_t { kWaiting, kBinding, kDone };

  const ast::CommonTable* written = nullptr;
  Progress progress = Progress::kWaiting;
  uint32_t index = 0;  // In BoundStatement::common_tables.
  int height = 0;      // How deeply its body nests.
  ExprList outer_reads;

  // While its body is bound. The columns are known from the last operand of its UNION on.
  const Level* body = nullptr;
  std::optional<std::vector<CombinedColumn>> work_columns;
  bool reads_itself = false;
};

// The WITH clause of one level, whose items its queries can read for as long as this lives.
class WithScope {
 public:
  // Binds the items, and lists them in `defined`.
  WithScope(Level& level, const ast::With& with, std::vector<uint32_t>& defined);
  WithScope(const WithScope&) = delete;
  WithScope& operator=(const WithScope&) = delete;

  // If `name` is an item that `reader` can see, makes `item` a scan of it.
  static bool Scan(Level& reader, const ast::QualifiedName& name, FromItem& item);

 private:
  void BindItem(WithItem& item);
  void CheckSelfReference(const WithItem& item, const Level& reader, ast::Position position) const;
  void ScanItem(WithItem& found, Level& reader, ast::Position position, FromItem& item);

  Level& level_;
  bool recursive_;
  std::vector<uint32_t>& defined_;
  std::vector<WithItem> items_;
  Override<WithScope*> installed_;
};

}  // namespace rigor::plan
