#include "common/bytes.h"

#include <gtest/gtest.h>

#include "common/error.h"

namespace rigor {
namespace {

TEST(Bytes, VarintsAndSizedBytesComeBack) {
  std::string bytes;
  AppendVarint(bytes, 300);
  AppendVarint(bytes, UINT64_MAX);
  AppendSized(bytes, "abc");
  ByteReader reader(bytes);
  EXPECT_EQ(reader.Varint(), 300U);
  EXPECT_EQ(reader.Varint(), UINT64_MAX);
  EXPECT_EQ(reader.Sized(), "abc");
  EXPECT_TRUE(reader.empty());
}

TEST(Bytes, BigEndianPutsTheHighByteFirst) {
  std::string bytes;
  AppendBigEndian<int16_t>(bytes, -2);
  EXPECT_EQ(bytes, "\xff\xfe");
  EXPECT_EQ(LoadBigEndian<int16_t>(bytes.data()), -2);
}

TEST(Bytes, ReadingPastTheEndIsAnError) { EXPECT_THROW(ByteReader("\x05xy").Sized(), SqlError); }

}  // namespace
}  // namespace rigor
