// Input and output of the types that are held as strings of bytes.

#include "engine/types/ascii.h"
#include "engine/types/forms.h"
#include "engine/types/text/bytes_text.h"

namespace rigor {
namespace {

constexpr size_t kUuidBytes = 16;

Value ParseString(std::string_view text, Type type, const EvalContext& /*context*/) {
  switch (Raw(type.oid)) {
    case Raw(type::kBpchar): return Value::Padded(text);
    case Raw(type::kName): return Value::Text(ClipToBytes(text, kMaxNameBytes));
    case Raw(type::kVoid): return Value::Text("");
    default: return Value::Text(text);
  }
}

void AppendRawBytes(std::string& out, const Value& value, Oid /*type*/, const EvalContext& /*context*/) {
  out += value.text();
}

Value OneByte(char byte) { return Value::Text({&byte, byte == 0 ? 0U : 1U}); }

Value ParseByte(std::string_view text, Type /*type*/, const EvalContext& /*context*/) {
  const bool octal = text.size() == 4 && text[0] == '\\' && text[1] <= '3' &&
                     text.find_first_not_of("01234567", 1) == std::string_view::npos;
  if (octal) return OneByte(DecodeEscaped(text)[0]);
  return Value::Text(text.substr(0, 1));
}

// 32 digits, perhaps in braces, with a hyphen allowed after any group of four.
Value ParseUuid(std::string_view text, Type /*type*/, const EvalContext& /*context*/) {
  std::string_view rest = text;
  const bool braces = ascii::Take(rest, '{');
  std::string bytes;
  while (bytes.size() < kUuidBytes && rest.size() >= 2 && ascii::HexValue(rest[0]) >= 0 &&
         ascii::HexValue(rest[1]) >= 0) {
    bytes += static_cast<char>(ascii::HexValue(rest[0]) << 4 | ascii::HexValue(rest[1]));
    rest.remove_prefix(2);
    if (bytes.size() % 2 == 0 && bytes.size() < kUuidBytes) ascii::Take(rest, '-');
  }
  if (bytes.size() < kUuidBytes || rest != (braces ? "}" : "")) throw InvalidInput("uuid", text);
  return Value::Text(bytes);
}

void AppendUuid(std::string& out, const Value& value, Oid /*type*/, const EvalContext& /*context*/) {
  const std::string digits = EncodeHex(value.text());
  for (size_t i = 0; i < digits.size(); ++i) {
    if (i == 8 || i == 12 || i == 16 || i == 20) out += '-';
    out += digits[i];
  }
}

}  // namespace

constinit const TypeForms kStringForms = {ParseString, AppendRawBytes, ParseTextAsBinary, AppendTextAsBinary};

constinit const TypeForms kByteForms = {
    ParseByte,
    [](std::string& out, const Value& value, Oid, const EvalContext&) {
      out += value.text() == "\\" ? "\\" : EncodeEscaped(value.text(), false);
    },
    [](WireReader& reader, Oid, const EvalContext&) { return OneByte(reader.Bytes(1)[0]); },
    [](std::string& out, const Value& value, Oid, const EvalContext&) {
      out += value.text().empty() ? '\0' : value.text()[0];
    },
};

constinit const TypeForms kByteaForms = {
    [](std::string_view text, Type, const EvalContext&) {
      return Value::Text(text.starts_with("\\x") ? DecodeHex(text.substr(2)) : DecodeEscaped(text));
    },
    [](std::string& out, const Value& value, Oid, const EvalContext& context) {
      out += context.bytea_output == ByteaOutput::kHex ? "\\x" + EncodeHex(value.text())
                                                       : EncodeEscaped(value.text(), true);
    },
    [](WireReader& reader, Oid, const EvalContext&) { return Value::Text(reader.Rest()); },
    AppendRawBytes,
};

constinit const TypeForms kUuidForms = {
    ParseUuid,
    AppendUuid,
    [](WireReader& reader, Oid, const EvalContext&) { return Value::Text(reader.Bytes(kUuidBytes)); },
    AppendRawBytes,
};

}  // namespace rigor
