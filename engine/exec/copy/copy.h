#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/exec/context.h"
#include "engine/exec/copy/copy_options.h"
#include "parser/parsed_statement.h"

namespace rigor::exec {

// The client's end of a COPY. Every call may park and may throw. The bytes are already in the encoding that
// the client wants, so they pass unconverted.
class CopyChannel {
 public:
  virtual ~CopyChannel() = default;

  virtual void BeginCopyIn(bool binary, size_t column_count) = 0;
  // The next bytes, valid until the next call, or nothing once the client is done. Throws 57014 if it gave
  // up. It is called until then unless the statement fails.
  virtual std::optional<std::string_view> ReadCopyData() = 0;

  virtual void BeginCopyOut(bool binary, size_t column_count) = 0;
  // One row, to be sent as one message.
  virtual void WriteCopyData(std::string_view row) = 0;
  virtual void EndCopyOut() = 0;
};

struct BoundCopy {
  // As in a plan::BoundStatement. The caller takes the locks, binds again if the catalog has moved, checks
  // the privileges, and refuses writes in a read-only transaction.
  std::vector<plan::RelationLock> locks;
  std::vector<catalog::RelationUse> uses;

  CopyOptions options;
  std::optional<std::string> file;

  // COPY TO has a query, and COPY FROM the rest.
  std::shared_ptr<const plan::BoundStatement> query;
  Oid table = Oid::kNone;
  std::vector<int> positions;  // Of the listed columns.
  plan::ExprPtr where;         // May be null.
};

// `copy` is `text`'s tree.
BoundCopy BindCopy(Context& context, const parser::ParsedStatement& text, const ast::Copy& copy);

// Returns the number of rows. Requires context.statement.
uint64_t RunCopy(Context& context, const parser::ParsedStatement& text, const BoundCopy& copy,
                 CopyChannel& client);

}  // namespace rigor::exec
