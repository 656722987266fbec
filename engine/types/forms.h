#pragma once

#include <string>
#include <string_view>

#include "common/bytes.h"
#include "common/error.h"
#include "engine/types/eval_context.h"
#include "engine/types/value.h"

// How each family of types implements io.h. Private to this layer.
namespace rigor {

// Reads a binary form from front to back. Throws 08P01 if it ends too soon.
class WireReader {
 public:
  explicit WireReader(std::string_view bytes) : rest_(bytes) {}

  bool empty() const { return rest_.empty(); }
  size_t size() const { return rest_.size(); }

  std::string_view Bytes(size_t count) {
    if (count > rest_.size())
      throw SqlError(sqlstate::kProtocolViolation, "insufficient data left in message");
    const std::string_view bytes = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return bytes;
  }
  std::string_view Rest() { return Bytes(rest_.size()); }

  template <typename T>
  T Integer() {
    return LoadBigEndian<T>(Bytes(sizeof(T)).data());
  }

 private:
  std::string_view rest_;
};

// The readers need not apply the typmod, nor check that the bytes are used up.
struct TypeForms {
  Value (*parse_text)(std::string_view text, Type type, const EvalContext& context);
  void (*append_text)(std::string& out, const Value& value, Oid type, const EvalContext& context);
  Value (*parse_binary)(WireReader& reader, Oid type, const EvalContext& context);
  void (*append_binary)(std::string& out, const Value& value, Oid type, const EvalContext& context);
};

extern const TypeForms kIntegerForms;
extern const TypeForms kObjectIdForms;  // oid, xid and the reg types.
extern const TypeForms kFloatForms;
extern const TypeForms kNumericForms;
extern const TypeForms kStringForms;
extern const TypeForms kByteForms;  // "char".
extern const TypeForms kByteaForms;
extern const TypeForms kUuidForms;
extern const TypeForms kDateTimeForms;  // date, time, timestamp and timestamptz.
extern const TypeForms kIntervalForms;
extern const TypeForms kJsonForms;
extern const TypeForms kArrayForms;
extern const TypeForms kVectorForms;
extern const TypeForms kRecordForms;

// The binary form of types that send their text.
Value ParseTextAsBinary(WireReader& reader, Oid type, const EvalContext& context);
void AppendTextAsBinary(std::string& out, const Value& value, Oid type, const EvalContext& context);

// 22P02: invalid input syntax for type `type_name`.
SqlError InvalidInput(std::string_view type_name, std::string_view text);
// A client's text, cut to a length fit for a message.
std::string Excerpt(std::string_view text);

}  // namespace rigor
