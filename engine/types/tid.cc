#include "engine/types/tid.h"

#include <absl/strings/numbers.h>
#include <absl/strings/string_view.h>

#include "engine/types/ascii.h"

namespace rigor {
namespace {

Value ParseTid(std::string_view text, Type /*type*/, const EvalContext& /*context*/) {
  const std::string_view trimmed = ascii::Trim(text);
  const size_t comma = trimmed.find(',');
  const auto read = [&](size_t from, size_t to, uint32_t& number) {
    return absl::SimpleAtoi(absl::string_view(trimmed.data() + from, to - from), &number);
  };
  uint32_t block = 0;
  uint32_t offset = 0;
  if (!trimmed.starts_with('(') || !trimmed.ends_with(')') || comma == std::string_view::npos ||
      !read(1, comma, block) || !read(comma + 1, trimmed.size() - 1, offset) || offset > UINT16_MAX) {
    throw InvalidInput("tid", text);
  }
  return Tid{block, static_cast<uint16_t>(offset)}.ToValue();
}

}  // namespace

constinit const TypeForms kTidForms = {
    ParseTid,
    [](std::string& out, const Value& value, Oid, const EvalContext&) {
      out += fmt::format("({},{})", Tid::Of(value).block, Tid::Of(value).offset);
    },
    [](WireReader& reader, Oid, const EvalContext&) {
      return Tid{reader.Integer<uint32_t>(), reader.Integer<uint16_t>()}.ToValue();
    },
    [](std::string& out, const Value& value, Oid, const EvalContext&) {
      AppendBigEndian(out, Tid::Of(value).block);
      AppendBigEndian(out, Tid::Of(value).offset);
    },
};

}  // namespace rigor
