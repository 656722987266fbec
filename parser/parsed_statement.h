#pragma once

#include <cstddef>
#include <cstdint>
#include <forward_list>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "parser/ast.h"

namespace rigor::parser {

// A literal as one text wrote it.
struct LiteralValue {
  ast::LiteralKind kind = ast::LiteralKind::kNull;
  uint32_t offset_bytes = 0;  // Into the whole text.
  int64_t integer = 0;        // The value of a kInteger or kBigint, or 0 or 1 for a kBoolean.
  std::string_view text;      // The digits, the string without quotes or escapes, "true" or "false".
};

// What the texts that differ only in spacing, comments, letter case and lifted literals have in common.
struct Shape {
  uint64_t hash = 0;  // Of `key`. The same in every thread and every run.
  std::string key;
  ast::StatementPtr tree;
  // False for a very large statement, which a cache of plans should not keep either.
  bool cacheable = true;

  bool operator==(const Shape& other) const { return this == &other || key == other.key; }
};

uint64_t HashShapeKey(std::string_view key);

// The text that was parsed, and the strings that had to be unescaped. Literals are views of these.
struct Source {
  std::string text;
  std::forward_list<std::string> decoded;
};

// One statement of a text: a shared tree, and what this text puts into it. Owns all that it refers to,
// and its views stay valid when it is moved or copied.
class ParsedStatement {
 public:
  const ast::Statement& tree() const { return *shape_->tree; }
  const std::shared_ptr<const Shape>& shape() const { return shape_; }

  // This statement alone, without the semicolon.
  std::string_view text() const { return text_; }
  // All the text that was parsed with it. Offsets count from its start.
  std::string_view source() const { return source_->text; }

  size_t token_count() const { return token_offsets_.size(); }
  // For SqlError::At.
  size_t OffsetOf(ast::Position position) const;

  // By slot. Only a statement that is a Dml has any.
  std::span<const LiteralValue> literals() const { return literals_; }
  // The cells of an ast::LiteralBlock, row after row. There is at least one row.
  std::span<const LiteralValue> block(uint32_t index) const { return blocks_[index]; }
  size_t block_count() const { return blocks_.size(); }

  // The value of a literal of this statement's tree, lifted or not.
  LiteralValue ValueOf(const ast::Literal& literal) const {
    if (literal.slot) return literals_[*literal.slot];
    return {.kind = literal.kind, .integer = literal.integer, .text = literal.text};
  }

  // The statement inside this PREPARE, DECLARE, EXPLAIN or COPY, with a shape of its own.
  ParsedStatement Nested(ast::StatementPtr inner) const;

 private:
  friend class Scanner;
  friend class Parser;

  std::shared_ptr<const Shape> shape_;
  std::shared_ptr<const Source> source_;
  std::string_view text_;
  std::vector<uint32_t> token_offsets_;
  std::vector<LiteralValue> literals_;
  std::vector<std::vector<LiteralValue>> blocks_;
};

}  // namespace rigor::parser
