#include "parser/parsed_statement.h"

#include <xxhash.h>

#include <algorithm>

#include "common/ids.h"

namespace rigor::parser {

uint64_t HashShapeKey(std::string_view key) { return XXH3_64bits(key.data(), key.size()); }

size_t ParsedStatement::OffsetOf(ast::Position position) const {
  // A node may come from another text, as those of a view do.
  return token_offsets_[std::min<size_t>(Raw(position), token_offsets_.size() - 1)];
}

ParsedStatement ParsedStatement::Nested(ast::StatementPtr inner) const {
  // No token starts with this byte, so the key is no other statement's.
  std::string key = shape_->key + '\xff';
  const uint64_t hash = HashShapeKey(key);
  ParsedStatement nested = *this;
  nested.shape_ =
      std::make_shared<const Shape>(Shape{hash, std::move(key), std::move(inner), shape_->cacheable});
  return nested;
}

}  // namespace rigor::parser
