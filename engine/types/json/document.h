#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// JSON text as a tree. Each node keeps the very text that it was read from, which the json type must give
// back unchanged; that is why no JSON library serves here.
namespace rigor::json {

inline constexpr int kMaxDepth = 1000;
inline constexpr size_t kMaxNodes = size_t{4} << 20;

// In the order in which jsonb sorts them.
enum class Kind : uint8_t { kNull, kString, kNumber, kBoolean, kArray, kObject };

struct Node {
  Kind kind = Kind::kNull;
  bool expanded = false;  // Whether a container's `children` were read.
  std::string_view text;  // Into the text that was parsed.
  std::string key;        // Of an object's member.
  std::vector<Node> children;

  bool is_container() const { return kind >= Kind::kArray; }
};

// Checks all of `text`, but builds only `levels` levels of children. Throws 22P02, 54001 or 54000.
Node Parse(std::string_view text, int levels = kMaxDepth);

Kind KindOf(std::string_view text);  // Requires valid JSON.
std::string_view KindName(Kind kind);

// The contents of a valid string literal. Throws 22P05 for \u0000 and 22P02 for half a surrogate pair.
std::string Unquote(std::string_view literal);
void AppendQuoted(std::string& out, std::string_view text);

}  // namespace rigor::json
