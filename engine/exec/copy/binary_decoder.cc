#include "common/bytes.h"
#include "engine/exec/copy/row_decoder.h"
#include "engine/types/io.h"

namespace rigor::exec {
namespace {

// A reader must refuse a header with any of these flags that it does not know.
constexpr uint32_t kCriticalFlags = 0xFFFF0000;

class BinaryDecoder final : public RowDecoder {
 public:
  explicit BinaryDecoder(const DecoderSetup& setup) : setup_(setup), input_(setup.input) {}

  bool Next(std::span<Value> row) override {
    if (row_number_ == 0) ReadHeader();
    ++row_number_;
    if (!input_.Ensure(1)) return false;
    const auto field_count = TakeInteger<int16_t>();
    if (field_count == -1) {
      if (input_.Ensure(1)) throw BadCopyFormat("received copy data after EOF marker");
      return false;
    }
    if (field_count != std::ssize(setup_.targets)) {
      throw BadCopyFormat(
          fmt::format("row field count is {}, expected {}", field_count, setup_.targets.size()));
    }
    for (size_t i = 0; i < setup_.targets.size(); ++i) {
      column_ = i;
      row[setup_.targets[i].position] = TakeField(setup_.targets[i].type);
    }
    column_.reset();
    return true;
  }

  uint64_t line_number() const override { return row_number_; }

  std::string DescribePlace() const override {
    if (row_number_ == 0) return "header";
    return fmt::format("line {}{}", row_number_,
                       column_ ? ", column " + setup_.options.columns[*column_].name : "");
  }

 private:
  std::string_view Take(size_t count) {
    if (!input_.Ensure(count)) throw BadCopyFormat("unexpected EOF in COPY data");
    const std::string_view bytes = input_.pending().substr(0, count);
    input_.Consume(count);
    return bytes;
  }

  template <typename Integer>
  Integer TakeInteger() {
    return LoadBigEndian<Integer>(Take(sizeof(Integer)).data());
  }

  void ReadHeader() {
    if (!input_.Ensure(kBinaryCopySignature.size()) ||
        Take(kBinaryCopySignature.size()) != kBinaryCopySignature) {
      throw BadCopyFormat("COPY file signature not recognized");
    }
    if ((TakeInteger<uint32_t>() & kCriticalFlags) != 0)
      throw BadCopyFormat("unrecognized critical flags in COPY file header");
    const auto extension_bytes = TakeInteger<int32_t>();
    if (extension_bytes < 0) throw BadCopyFormat("invalid COPY file header (wrong length)");
    Take(extension_bytes);
  }

  Value TakeField(Type type) {
    const auto size = TakeInteger<int32_t>();
    if (size == -1) return {};
    if (size < 0) throw BadCopyFormat("invalid field size");
    return ParseBinary(Take(size), type, setup_.eval);
  }

  const DecoderSetup& setup_;
  CopyInput& input_;
  uint64_t row_number_ = 0;
  std::optional<size_t> column_;
};

}  // namespace

std::unique_ptr<RowDecoder> MakeBinaryDecoder(const DecoderSetup& setup) {
  return std::make_unique<BinaryDecoder>(setup);
}

}  // namespace rigor::exec
