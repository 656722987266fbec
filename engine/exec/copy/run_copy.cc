#include <algorithm>

#include "common/file_system.h"
#include "engine/exec/copy/copy.h"
#include "engine/exec/copy/row_decoder.h"
#include "engine/exec/copy/row_encoder.h"
#include "engine/exec/statement.h"
#include "engine/exec/write/row_writer.h"
#include "engine/exec/write/write_plan.h"

namespace rigor::exec {
namespace {

// A file of the server's in place of the client.
class FileChannel final : public CopyChannel {
 public:
  FileChannel(Context& context, const std::string& path) : context_(context), path_(path) {}

  void BeginCopyIn(bool /*binary*/, size_t /*column_count*/) override {
    try {
      file_ = context_.services.files.Open(path_, OpenMode::kRead);
    } catch (SqlError& error) {
      error.diagnostic().hint =
          "COPY FROM makes the server read a file. You may want a client-side facility such as psql's "
          "\\copy.";
      throw;
    }
    buffer_.resize(kPieceBytes);
  }

  std::optional<std::string_view> ReadCopyData() override {
    context_.waiter().CheckInterrupt();
    const size_t count = file_->Read(offset_, buffer_);
    offset_ += count;
    return count == 0 ? std::nullopt : std::optional(std::string_view(buffer_).substr(0, count));
  }

  void BeginCopyOut(bool /*binary*/, size_t /*column_count*/) override {
    file_ = context_.services.files.Open(path_, OpenMode::kCreate);
  }

  void WriteCopyData(std::string_view row) override {
    buffer_.append(row);
    if (buffer_.size() >= kPieceBytes) Flush();
  }

  void EndCopyOut() override { Flush(); }

 private:
  static constexpr size_t kPieceBytes = size_t{64} << 10;

  void Flush() {
    context_.transaction.AwaitDependencies();
    file_->Write(offset_, buffer_);
    offset_ += buffer_.size();
    buffer_.clear();
  }

  Context& context_;
  const std::string& path_;
  std::unique_ptr<File> file_;
  uint64_t offset_ = 0;
  std::string buffer_;
};

uint64_t CopyTo(Context& context, const parser::ParsedStatement& text, const BoundCopy& copy,
                CopyChannel& channel) {
  plan::LiteralValues literals;
  plan::EvaluateLiterals(*copy.query, text, context.eval, literals);
  const Executable executable(context, copy.query, literals);
  Execution execution(executable, context, {{}, literals});

  std::vector<Oid> types;
  for (const plan::ColumnInfo& column : copy.query->result) types.push_back(column.type.oid);
  channel.BeginCopyOut(copy.options.binary(), types.size());
  RowEncoder encoder(copy.options, std::move(types), context.eval);
  if (const std::string_view header = encoder.Header(); !header.empty()) channel.WriteCopyData(header);
  uint64_t count = 0;
  for (; const Row* row = execution.Next(); ++count) channel.WriteCopyData(encoder.Encode(*row));
  if (const std::string_view trailer = encoder.Trailer(); !trailer.empty()) channel.WriteCopyData(trailer);
  channel.EndCopyOut();
  return count;
}

// Inserts the rows of one COPY FROM.
class Loader {
 public:
  Loader(Context& context, const BoundCopy& copy)
      : context_(context),
        table_(context.catalog().Get<catalog::Relation>(copy.table)),
        writes_(context.services.tables.PlanWrites(context, table_)),
        writer_(*writes_, context) {
    if (copy.where != nullptr) where_.emplace(copy.where);
    const TableCompiler compiler(context, context.scope, table_);
    for (const catalog::Column& column : table_.columns) {
      const bool has_default =
          !column.generated && (column.default_value || column.identity != catalog::Identity::kNone);
      if (!column.dropped && has_default &&
          std::ranges::find(copy.positions, column.number - 1) == copy.positions.end()) {
        defaults_.emplace_back(column.number - 1, compiler.Default(column));
      }
    }
  }

  const catalog::Relation& table() const { return table_; }

  uint64_t Load(RowDecoder& decoder) {
    uint64_t count = 0;
    try {
      for (Row row(table_.columns.size()); decoder.Next(row); context_.waiter().Tick()) {
        for (const auto& [position, value] : defaults_) row[position] = value.Evaluate({}, context_.eval);
        if (where_ && !where_->Evaluate(row, context_.eval).is_true()) continue;
        writer_.set_copy_line(decoder.line_number());
        writer_.Insert(row);
        ++count;
      }
    } catch (SqlError& error) {
      error.diagnostic().context = fmt::format("COPY {}, {}", table_.name, decoder.DescribePlace());
      throw;
    }
    FinishWrites(context_);
    return count;
  }

 private:
  Context& context_;
  const catalog::Relation& table_;
  WritePlanPtr writes_;
  RowWriter writer_;
  std::optional<RowExpression> where_;
  std::vector<std::pair<int, RowExpression>> defaults_;  // By position.
};

uint64_t CopyFrom(Context& context, const BoundCopy& copy, CopyChannel& channel) {
  Loader loader(context, copy);
  CopyInput input([&] { return channel.ReadCopyData(); });
  DecoderSetup setup{input, copy.options, {}, context.eval, [&](Diagnostic warning) {
                       context.session.Notify("WARNING", std::move(warning));
                     }};
  for (const int position : copy.positions)
    setup.targets.push_back({position, loader.table().columns[position].type});
  channel.BeginCopyIn(copy.options.binary(), copy.positions.size());
  return loader.Load(*(copy.options.binary() ? MakeBinaryDecoder(setup) : MakeTextDecoder(setup)));
}

}  // namespace

uint64_t RunCopy(Context& context, const parser::ParsedStatement& text, const BoundCopy& copy,
                 CopyChannel& client) {
  std::optional<FileChannel> file;
  CopyChannel& channel = copy.file ? file.emplace(context, *copy.file) : client;
  return copy.query != nullptr ? CopyTo(context, text, copy, channel) : CopyFrom(context, copy, channel);
}

}  // namespace rigor::exec
