#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>
#include <string>
#include <vector>

#include "engine/exec/copy/row_decoder.h"
#include "engine/exec/copy/row_encoder.h"

namespace rigor::exec {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

CopyOptions OptionsFor(CopyOptions::Format format,
                       std::vector<CopyOptions::Column> columns = {{"id"}, {"name"}}) {
  CopyOptions options{.format = format, .columns = std::move(columns)};
  if (options.csv()) {
    options.delimiter = ',';
    options.null_text = "";
  }
  return options;
}

CopyOptions Csv() { return OptionsFor(CopyOptions::Format::kCsv); }

CopyOptions CsvWithHeader() {
  CopyOptions options = Csv();
  options.header = CopyOptions::Header::kPresent;
  return options;
}

// Gives each row to `visit`, and returns the warnings and the error.
std::string Decode(std::string_view file, const CopyOptions& options, size_t piece_bytes,
                   const std::function<void(const Row&)>& visit) {
  CopyInput input([&]() -> std::optional<std::string_view> {
    if (file.empty()) return std::nullopt;
    const std::string_view piece = file.substr(0, piece_bytes);
    file.remove_prefix(piece.size());
    return piece;
  });
  std::string messages;
  const EvalContext eval;
  DecoderSetup setup{
      input, options, {}, eval, [&](const Diagnostic& warning) { messages += "WARNING " + warning.message; }};
  for (int i = 0; i < std::ssize(options.columns); ++i) setup.targets.push_back({i, {type::kText}});
  const auto decoder = options.binary() ? MakeBinaryDecoder(setup) : MakeTextDecoder(setup);
  try {
    for (Row row(options.columns.size()); decoder->Next(row);) visit(row);
  } catch (const SqlError& error) {
    messages += fmt::format("{} {} ({})", error.state().code(), error.what(), decoder->DescribePlace());
  }
  return messages;
}

// The rows as "[a|b]", and then the messages. The result must not depend on how the file is cut into pieces.
std::string Load(std::string_view file, const CopyOptions& options = Csv()) {
  std::vector<std::string> results;
  for (const size_t piece_bytes : {1, 2, 7, 1000}) {
    std::string rows;
    const std::string messages = Decode(file, options, piece_bytes, [&](const Row& row) {
      for (const Value& value : row)
        rows += (&value == row.data() ? "[" : "|") + std::string(value.is_null() ? "NULL" : value.text());
      rows += "]";
    });
    results.push_back(rows + messages);
  }
  EXPECT_THAT(results, testing::Each(results.front()));
  return results.front();
}

TEST(CopyFormatTest, FilesAsPeopleSaveThemLoadAlike) {
  for (const char* file : {"1,é\n2,b\n", "1,é\n2,b", "1,é\r\n2,b\r\n", "1,é\r2,b\r", "\uFEFF1,é\n2,b\n",
                           "1,é\n2,b\n\n \n\n", "1,é\r\n2,b\r\n\r\n", "\"1\",\"é\"\n\"2\",\"b\"\n",
                           "sep=,\n1,é\n2,b\n", "1,é\r\n2,b\r\n\x1a", "1,é\r\n2,b\r\n\\.\n"}) {
    EXPECT_EQ(Load(file), "[1|é][2|b]") << file;
  }
}

TEST(CopyFormatTest, ABlankLineIsAValueOfASingleColumn) {
  EXPECT_EQ(Load("a\n\n", OptionsFor(CopyOptions::Format::kCsv, {{"name"}})), "[a][NULL]");
}

TEST(CopyFormatTest, ConvertsFromTheNamedEncodingUnlessTheFileSaysUtf8) {
  CopyOptions options = Csv();
  options.encoding = Encoding::kWin1252;
  EXPECT_EQ(Load("1,\xe9\x80\n", options), "[1|é€]");
  EXPECT_EQ(Load("\xef\xbb\xbf"
                 "1,é\n",
                 options),
            "[1|é]");
  EXPECT_EQ(Load("1,é\n", options), "[1|Ã©]WARNING line 1 seems to be in UTF-8, but is read as WIN1252");
}

TEST(CopyFormatTest, ErrorsNameTheCauseAndThePlace) {
  const std::pair<std::string, std::string> cases[] = {
      {"\xff\xfe"
       "1\0,\0a\0"s,
       "22021 COPY data is encoded in UTF-16 (line 1)"},
      {"\0001\0,\0a"s, "22021 COPY data is encoded in UTF-16 (line 1)"},
      {"PK\3\4rest", "22021 COPY data is a spreadsheet or a ZIP archive (line 1)"},
      {"1;a\n", R"(22P04 COPY data seems to use ";" as its delimiter, not "," (line 1: "1;a"))"},
      {"1\ta\n", R"(seems to use a tab as its delimiter)"},
      {"sep=;\n1;2,5\n", R"(seems to use ";" as its delimiter)"},
      {"1,a\n2,\xe9\n", R"(22021 invalid byte sequence for encoding "UTF8": 0xe9 (line 2))"},
      {"1,a\n\n\n2,b\n", R"(22P04 missing data for column "name" (line 2: ""))"},
      {"1,\"a\nb\"\n2,b,c\n", R"(22P04 extra data after last expected column (line 3: "2,b,c"))"},
      {"1,a\n2,b\r\n", "22P04 unquoted carriage return found in data (line 2)"},
      {"1,a\r\n2,b\n", "22P04 unquoted newline found in data (line 2)"},
      {"1,\"a", "22P04 unterminated CSV quoted field (line 1)"},
  };
  for (const auto& [file, message] : cases) EXPECT_THAT(Load(file), HasSubstr(message));
}

TEST(CopyFormatTest, WhatWouldBeMisreadSilentlyGetsAMessage) {
  EXPECT_THAT(Load("id;name\n1;2,5\n", CsvWithHeader()), HasSubstr(R"(seems to use ";")"));
  EXPECT_THAT(Load("Name,ID\na,1\n", CsvWithHeader()),
              HasSubstr(R"(WARNING the header calls field 1 "Name")"));
  EXPECT_THAT(Load("Report\nid,name\n1,a\n", CsvWithHeader()), HasSubstr("WARNING line 2 holds the names"));
  EXPECT_EQ(Load("1,a\n\\.\n2,b\n"), "[1|a]WARNING data after the end-of-copy marker on line 2 is ignored");
  EXPECT_EQ(Load("ID, Name\n1,a\n", CsvWithHeader()), "[1|a]");
}

TEST(CopyFormatTest, RefusesBrokenBinaryData) {
  const CopyOptions options = OptionsFor(CopyOptions::Format::kBinary, {{"name"}});
  const std::string header = std::string(kBinaryCopySignature) + std::string(8, '\0');
  EXPECT_EQ(Load(header + "\0\1\0\0\0\1a\0\1\xff\xff\xff\xff\xff\xff"s, options), "[a][NULL]");
  EXPECT_THAT(Load("name\n", options), HasSubstr("signature not recognized"));
  EXPECT_THAT(Load(header + "\0\2"s, options), HasSubstr("row field count is 2, expected 1"));
  EXPECT_THAT(Load(header + "\0\1\x7f\xff\xff\xff"s, options),
              HasSubstr("unexpected EOF in COPY data (line 1, column name)"));
  EXPECT_THAT(Load(header + "\0\1\xff\xff\xff\xfe"s, options), HasSubstr("invalid field size"));
  EXPECT_THAT(Load(header + "\xff\xffx", options), HasSubstr("after EOF marker"));
}

TEST(CopyFormatTest, RandomRowsComeBackTheSame) {
  const auto seed = static_cast<uint32_t>(testing::UnitTest::GetInstance()->random_seed());
  SCOPED_TRACE(testing::Message() << "--gtest_random_seed=" << seed);
  std::mt19937 random(seed);
  const std::vector<std::string> pieces = {"a", ",", "\t", "\n", "\r", "\"", "\\",
                                           ".", "N", " ",  "é",  "\b", "1",  ";"};
  const EvalContext eval;
  for (int round = 0; round < 3000; ++round) {
    CopyOptions options = OptionsFor(static_cast<CopyOptions::Format>(random() % 3),
                                     std::vector<CopyOptions::Column>(1 + random() % 3, {"column"}));
    if (options.csv() && random() % 2 == 0) options.escape = '\\';
    RowEncoder encoder(options, std::vector(options.columns.size(), type::kText), eval);
    std::vector<Row> rows(random() % 4, Row(options.columns.size()));
    std::string file;
    for (Row& row : rows) {
      for (Value& value : row) {
        std::string text;
        for (size_t length = random() % 4; length > 0; --length) text += pieces[random() % pieces.size()];
        if (random() % 5 != 0) value = Value::Text(text);
      }
      file += encoder.Encode(row);
    }
    file += encoder.Trailer();
    std::vector<Row> decoded;
    ASSERT_EQ(Decode(file, options, 1 + random() % 20, [&](const Row& row) { decoded.push_back(row); }), "")
        << file;
    ASSERT_TRUE(decoded == rows) << file;
  }
}

}  // namespace
}  // namespace rigor::exec
