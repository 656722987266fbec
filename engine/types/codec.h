#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "engine/types/value.h"

// Values as stored bytes. Both encodings describe themselves, so reading needs no type, and both take NULL.
// Readers consume the front of `bytes`, and throw XX001 if it is malformed.
namespace rigor {

// Loses nothing. For rows and for spill files.
void AppendStored(std::string& out, const Value& value);
// Reuses the buffer of `into` where it can.
void ReadStored(std::string_view& bytes, Value& into);
// If what it skips is a Value::Unread, returns its id.
std::optional<LargeValueId> SkipStored(std::string_view& bytes);
// Of the values in `bytes`, reads those at the ascending `positions` into the same places of `row`. Returns
// how many of them there were.
size_t ReadSomeStored(std::string_view bytes, std::span<const int> positions, std::span<Value> row);

struct KeyOrder {
  bool descending = false;
  bool nulls_first = false;  // In the order of the bytes, whatever `descending` is.

  bool operator==(const KeyOrder&) const = default;
};

// Keys compare as unsigned bytes just as Compare orders their values, so equal values give equal bytes;
// int2, int4 and int8 encode alike, and so do text, varchar, name and char(n) less its padding. No key is a
// prefix of another, so they can be joined for several columns. A key's first byte is 0x00 or 0xFF only for
// NULL, first or last.
void AppendKey(std::string& out, const Value& value, KeyOrder order = {});
// Gives a value equal to the one encoded, but without a numeric's trailing zeros, the padding of char(n)
// (which comes back as kText), the sign of zero, an interval's split into fields or a record's shape.
Value ReadKey(std::string_view& bytes, KeyOrder order = {});
void SkipKey(std::string_view& bytes, KeyOrder order = {});

}  // namespace rigor
