// Digests, encodings, and access to single bytes and bits.

#include <openssl/evp.h>
#include <openssl/rand.h>
#include <xxhash.h>

#include <array>

#include "engine/functions/builtin_functions.h"
#include "engine/types/ascii.h"
#include "engine/types/forms.h"
#include "engine/types/text/bytes_text.h"

namespace rigor {
namespace {

template <const EVP_MD* (*kAlgorithm)()>
Value Digest(const Call& call) {
  std::array<unsigned char, EVP_MAX_MD_SIZE> digest;
  unsigned size = 0;
  if (EVP_Digest(call[0].text().data(), call[0].text().size(), digest.data(), &size, kAlgorithm(), nullptr) !=
      1) {
    throw SqlError(sqlstate::kInternalError, "could not compute a hash");
  }
  const std::string_view bytes(reinterpret_cast<const char*>(digest.data()), size);
  return call.result.oid == type::kText ? Value::Text(EncodeHex(bytes)) : Value::Text(bytes);
}

Value HashText(const Call& call) {
  const uint64_t hash = XXH3_64bits_withSeed(call[0].text().data(), call[0].text().size(),
                                             call.size() == 2 ? call[1].integer() : 0);
  return Value::Int(call.result.oid == type::kInt4 ? static_cast<int32_t>(hash) : static_cast<int64_t>(hash));
}

Value RandomUuid(const Call& /*call*/) {
  std::array<unsigned char, 16> bytes;
  if (RAND_bytes(bytes.data(), bytes.size()) != 1)
    throw SqlError(sqlstate::kInternalError, "could not generate random values");
  bytes[6] = (bytes[6] & 0x0F) | 0x40;  // Version 4.
  bytes[8] = (bytes[8] & 0x3F) | 0x80;  // The variant of RFC 4122.
  return Value::Text({reinterpret_cast<const char*>(bytes.data()), bytes.size()});
}

struct ByteFormat {
  std::string_view name;
  std::string (*encode)(std::string_view);
  std::string (*decode)(std::string_view);
};

constexpr ByteFormat kByteFormats[] = {
    {"hex", EncodeHex, DecodeHex},
    {"base64", EncodeBase64, DecodeBase64},
    {"escape", [](std::string_view bytes) { return EncodeEscaped(bytes, false); }, DecodeEscaped},
};

const ByteFormat& ByteFormatNamed(const Value& name) {
  for (const ByteFormat& format : kByteFormats) {
    if (ascii::EqualsIgnoringCase(format.name, name.text())) return format;
  }
  throw SqlError(sqlstate::kInvalidParameterValue, "unrecognized encoding: \"{}\"", Excerpt(name.text()));
}

Encoding EncodingNamed(const Value& name) {
  const std::optional<Encoding> encoding = FindEncoding(name.text());
  if (!encoding) {
    throw SqlError(sqlstate::kInvalidParameterValue, "invalid encoding name \"{}\"", name.text())
        .Hint("The encodings are UTF8, LATIN1, WIN1252 and SQL_ASCII.");
  }
  return *encoding;
}

Value NumberOfEncoding(const Call& call) {
  const std::optional<Encoding> encoding = FindEncoding(call[0].text());
  return Value::Int(encoding ? Raw(*encoding) : -1);
}

// Reads or, given a third argument, writes the field of `kBits` bits that the second one numbers.
template <int kBits>
Value AccessBits(const Call& call) {
  const int64_t count = std::ssize(call[0].text()) * 8 / kBits;
  const int64_t index = call[1].integer();
  if (index < 0 || index >= count) {
    throw SqlError(sqlstate::kArraySubscriptError, "index {} out of valid range, 0..{}", index, count - 1);
  }
  const size_t byte = index * kBits / 8;
  const auto shift = static_cast<int>(index * kBits % 8);
  const int mask = ((1 << kBits) - 1) << shift;
  if (call.size() == 2) return Value::Int((call[0].text()[byte] & mask) >> shift);
  if (kBits == 1 && call[2].integer() != 0 && call[2].integer() != 1) {
    throw SqlError(sqlstate::kInvalidParameterValue, "new bit must be 0 or 1");
  }
  std::string bytes(call[0].text());
  bytes[byte] = static_cast<char>((bytes[byte] & ~mask) | (call[2].integer() << shift & mask));
  return Value::Text(bytes);
}

Value ToHex(const Call& call) {
  const auto bits = static_cast<uint64_t>(call[0].integer());
  return Value::Text(fmt::format("{:x}", call.types[0].oid == type::kInt4 ? bits & UINT32_MAX : bits));
}

constexpr Function kByteFunctions[] = {
    {"md5", {type::kText}, type::kText, Digest<EVP_md5>},
    {"md5", {type::kBytea}, type::kText, Digest<EVP_md5>},
    {"sha224", {type::kBytea}, type::kBytea, Digest<EVP_sha224>},
    {"sha256", {type::kBytea}, type::kBytea, Digest<EVP_sha256>},
    {"sha384", {type::kBytea}, type::kBytea, Digest<EVP_sha384>},
    {"sha512", {type::kBytea}, type::kBytea, Digest<EVP_sha512>},
    {"hashtext", {type::kText}, type::kInt4, HashText},
    {"hashtextextended", {type::kText, type::kInt8}, type::kInt8, HashText},
    {"gen_random_uuid", {}, type::kUuid, RandomUuid, kVolatile},
    {"encode",
     {type::kBytea, type::kText},
     type::kText,
     [](const Call& call) { return Value::Text(ByteFormatNamed(call[1]).encode(call[0].text())); }},
    {"decode",
     {type::kText, type::kText},
     type::kBytea,
     [](const Call& call) { return Value::Text(ByteFormatNamed(call[1]).decode(call[0].text())); }},
    {"convert_from",
     {type::kBytea, type::kName},
     type::kText,
     [](const Call& call) { return Value::Text(ToUtf8(call[0].text(), EncodingNamed(call[1]))); },
     kStable},
    {"length",
     {type::kBytea, type::kName},
     type::kInt4,
     [](const Call& call) {
       return Value::Int(CountCharacters(ToUtf8(call[0].text(), EncodingNamed(call[1]))));
     },
     kStable},
    {"convert_to",
     {type::kText, type::kName},
     type::kBytea,
     [](const Call& call) { return Value::Text(FromUtf8(call[0].text(), EncodingNamed(call[1]))); },
     kStable},
    {"convert",
     {type::kBytea, type::kName, type::kName},
     type::kBytea,
     [](const Call& call) {
       return Value::Text(FromUtf8(ToUtf8(call[0].text(), EncodingNamed(call[1])), EncodingNamed(call[2])));
     },
     kStable},
    {"pg_char_to_encoding", {type::kName}, type::kInt4, NumberOfEncoding, kStable},
    {"pg_client_encoding",
     {},
     type::kName,
     [](const Call& call) { return Value::Text(EncodingName(call.context.client_encoding)); },
     kStable},
    {"get_byte", {type::kBytea, type::kInt4}, type::kInt4, AccessBits<8>},
    {"set_byte", {type::kBytea, type::kInt4, type::kInt4}, type::kBytea, AccessBits<8>},
    {"get_bit", {type::kBytea, type::kInt8}, type::kInt4, AccessBits<1>},
    {"set_bit", {type::kBytea, type::kInt8, type::kInt4}, type::kBytea, AccessBits<1>},
    {"to_hex", {type::kInt4}, type::kText, ToHex},
    {"to_hex", {type::kInt8}, type::kText, ToHex},
};

}  // namespace

void AddByteFunctions(FunctionRegistry& registry) { registry.Add(kByteFunctions); }

}  // namespace rigor
