#pragma once

#include <cstdint>

#include "engine/types/forms.h"

// The type tid, of a row's ctid. It is written "(block,offset)" as in PostgreSQL, and held as one integer.
namespace rigor {

namespace type {
inline constexpr Oid kTid{27};
}

struct Tid {
  uint32_t block = 0;
  uint16_t offset = 0;

  static Tid Of(const Value& value) {
    return {static_cast<uint32_t>(value.integer() >> 16), static_cast<uint16_t>(value.integer())};
  }
  Value ToValue() const { return Value::Int(int64_t{block} << 16 | offset); }
};

extern const TypeForms kTidForms;

}  // namespace rigor
