#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "common/waiter.h"
#include "engine/types/datetime/time_zone.h"
#include "engine/types/encoding.h"
#include "engine/types/type.h"

namespace rigor {

// The DateStyle setting.
struct DateStyle {
  enum class Format : uint8_t { kIso, kPostgres, kSql, kGerman };
  enum class Order : uint8_t { kMdy, kDmy, kYmd };

  Format format = Format::kIso;
  Order order = Order::kMdy;
};

// What `text` leaves unsaid is taken from `current`. Throws 22023.
DateStyle ParseDateStyle(std::string_view text, DateStyle current);
std::string DateStyleName(DateStyle style);  // "ISO, MDY".

enum class IntervalStyle : uint8_t { kPostgres, kPostgresVerbose, kSqlStandard, kIso8601 };
enum class ByteaOutput : uint8_t { kHex, kEscape };

class FunctionHost;
class Value;

// Lets a statement be run again with the same outcome.
class CallTape {
 public:
  virtual ~CallTape() = default;
  // Returns what `compute` returns, or what it returned at this point of an earlier run. `call` tells calls
  // apart.
  virtual Value Recall(uint64_t call, absl::FunctionRef<Value()> compute) = 0;
  // Call before doing what no rollback undoes.
  virtual void NoteLastingEffect() = 0;
};

// All that a function, a cast or the input or output of a value may depend on besides its arguments.
struct EvalContext {
  TimeZone time_zone;
  DateStyle date_style;
  IntervalStyle interval_style = IntervalStyle::kPostgres;
  ByteaOutput bytea_output = ByteaOutput::kHex;
  int extra_float_digits = 1;
  Encoding client_encoding = Encoding::kUtf8;  // Only for the strings inside binary forms.
  int64_t transaction_time = 0;                // As from CurrentTimestamp().
  int64_t statement_time = 0;
  std::shared_ptr<const CatalogLookup> catalog;  // May be null where only built-in types occur.
  Waiter* waiter = nullptr;                      // May be null: then nothing yields.
  FunctionHost* host = nullptr;
  CallTape* tape = nullptr;  // May be null.

  // A copy that outlives the statement and that any thread may use, also under a latch. It serves every
  // function that is neither volatile nor kUsesHost.
  EvalContext Frozen() const {
    EvalContext copy = *this;
    copy.waiter = nullptr;
    copy.host = nullptr;
    copy.tape = nullptr;
    return copy;
  }

  const TypeInfo& Describe(Oid type) const { return DescribeType(type, catalog.get()); }
  void Tick() const {
    if (waiter != nullptr) waiter->Tick();
  }
};

// The clock as a timestamptz: microseconds from 2000-01-01 UTC.
int64_t CurrentTimestamp();

}  // namespace rigor
