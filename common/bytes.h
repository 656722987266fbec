#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>

// Bytes are held in std::string and viewed through std::string_view. Stored formats are little-endian;
// the wire and keys are big-endian.
namespace rigor {

static_assert(std::endian::native == std::endian::little);

template <typename T>
T Load(const char* from) {
  T value;
  std::memcpy(&value, from, sizeof(T));
  return value;
}

template <typename T>
void Store(char* to, T value) {
  std::memcpy(to, &value, sizeof(T));
}

// Returns where the copy ends. std::ranges::copy would go a byte at a time with g++ 12.
inline char* CopyBytes(std::string_view from, char* to) { return to + from.copy(to, from.size()); }

template <typename T>
void AppendFixed(std::string& out, T value) {
  out.append(reinterpret_cast<const char*>(&value), sizeof(T));
}

template <typename T>
  requires std::is_integral_v<T>
constexpr T SwapBytes(T value) {
  return static_cast<T>(__builtin_bswap64(static_cast<uint64_t>(value)) >> (64 - 8 * sizeof(T)));
}

template <typename T>
T LoadBigEndian(const char* from) {
  return SwapBytes(Load<T>(from));
}

template <typename T>
void AppendBigEndian(std::string& out, T value) {
  AppendFixed(out, SwapBytes(value));
}

inline constexpr size_t kMaxVarintBytes = 10;

// Seven bits a byte, lowest first. Returns where it ends.
inline char* StoreVarint(char* to, uint64_t value) {
  for (; value >= 0x80; value >>= 7) *to++ = static_cast<char>(value | 0x80);
  *to = static_cast<char>(value);
  return to + 1;
}

template <typename... Values>
void AppendVarint(std::string& out, Values... values) {
  std::array<char, kMaxVarintBytes * sizeof...(values)> bytes;
  char* end = bytes.data();
  ((end = StoreVarint(end, values)), ...);
  out.append(bytes.data(), end - bytes.data());
}

// A varint length, then the bytes.
inline void AppendSized(std::string& out, std::string_view bytes) {
  AppendVarint(out, bytes.size());
  out.append(bytes);
}

// Reads stored bytes from front to back. Throws XX001 if they end too soon.
class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  bool empty() const { return rest_.empty(); }
  std::string_view rest() const { return rest_; }

  std::string_view Bytes(size_t count) {
    if (count > rest_.size()) ThrowMalformed();
    std::string_view bytes(rest_.data(), count);
    rest_.remove_prefix(count);
    return bytes;
  }

  template <typename T>
  T Fixed() {
    return Load<T>(Bytes(sizeof(T)).data());
  }

  uint64_t Varint() {
    uint64_t value = 0;
    for (int shift = 0; shift < 64; shift += 7) {
      const auto byte = Fixed<uint8_t>();
      value |= uint64_t{byte & 0x7fU} << shift;
      if (byte < 0x80) return value;
    }
    ThrowMalformed();
  }

  std::string_view Sized() { return Bytes(Varint()); }

 private:
  [[noreturn]] static void ThrowMalformed();

  std::string_view rest_;
};

}  // namespace rigor
