// The input of values. An input is a type's name, then '|' and text or '#' and the binary form.
#include "common/check.h"
#include "engine/types/codec.h"
#include "engine/types/encoding.h"
#include "engine/types/io.h"
#include "tests/fuzz_targets/targets.h"
#include "tests/sim_fs/testing.h"

namespace rigor::fuzz {

// What is accepted must come back the same from its binary form, and be accepted again as text.
void FuzzValue(std::string_view input) {
  const size_t split = input.find_first_of("|#");
  const TypeInfo* const info =
      split == std::string_view::npos ? nullptr : FindBuiltinType(input.substr(0, split));
  if (info == nullptr) return;
  const Type type{info->oid};
  const std::string_view bytes = input.substr(split + 1);
  const EvalContext context;
  Value value;
  std::string text;
  std::string binary;
  const std::string failure = FailureOf([&] {
    if (input[split] == '|') ToUtf8(bytes, Encoding::kUtf8);
    value = input[split] == '|' ? ParseText(bytes, type, context) : ParseBinary(bytes, type, context);
    text = ToText(value, type.oid, context);
    AppendBinary(binary, value, type.oid, context);
  });
  if (!failure.empty()) return;
  RIGOR_CHECK(ToText(ParseBinary(binary, type, context), type.oid, context) == text);
  ParseText(text, type, context);
}

}  // namespace rigor::fuzz
