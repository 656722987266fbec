#include "tests/local_engine/local_engine.h"

#include "engine/table/parts.h"
#include "engine/txn/purge.h"
#include "engine/types/io.h"

namespace rigor {
namespace {

session::Settings SettingsForTests() {
  session::Settings settings;
  settings.Configure("max_prepared_transactions", "10", session::SettingSource::kCommandLine);
  return settings;
}

}  // namespace

table::StoreOptions LocalEngine::TinyOptions() {
  return {.shared_buffers_bytes = 16 << 10,
          .background_threads = false,
          .page_bytes = 512,
          .segment_bytes = 8192};
}

LocalEngine::LocalEngine(FileSystem& files, Logger& logger, const table::StoreOptions& options)
    : engine_(files, std::string(kFolder), SettingsForTests(), {}, logger, options) {}

txn::DataFolder& LocalEngine::folder() { return engine_.store().parts().folder; }

void LocalEngine::Checkpoint() {
  ThreadWaiter waiter;
  engine_.store().Checkpoint(waiter);
}

void LocalEngine::Purge() { txn::PurgeAll(folder()); }

LocalSession::LocalSession(LocalEngine& engine) : session_(engine.engine(), own_waiter_, *this) {
  session_.Open({.user = "postgres", .database = "postgres", .settings = {{"lock_timeout", "1"}}});
}

LocalSession::LocalSession(LocalEngine& engine, Waiter& waiter) : session_(engine.engine(), waiter, *this) {
  session_.Open({.user = "postgres", .database = "postgres"});
}

std::string LocalSession::Run(std::string_view sql, std::string_view copy_data) {
  output_.clear();
  copy_data_ = copy_data;
  std::optional<SqlError> failure;
  try {
    session_.RunQuery(sql);
  } catch (const SqlError& error) {
    failure = error;
  } catch (const std::bad_alloc&) {
    failure = SqlError(sqlstate::kOutOfMemory, "out of memory");
  }
  if (failure) session_.Fail();
  session_.BecomeIdle([](std::string_view /*name*/, std::string_view /*value*/) {});
  session_.AwaitDurability();
  if (failure) throw SqlError(failure->diagnostic());
  return output_;
}

std::string LocalSession::Try(std::string_view sql) {
  std::string rows;
  const std::string failure = FailureOf([&] { rows = Run(sql); });
  return failure.empty() ? rows : failure;
}

void LocalSession::DescribeRows(const session::RowFormat& /*format*/) { output_.clear(); }

void LocalSession::SendRow(const Row& row, const session::RowFormat& format) {
  if (!output_.empty()) output_ += "; ";
  for (size_t i = 0; i < format.columns.size(); ++i) {
    if (i > 0) output_ += ',';
    output_ += row[i].is_null() ? "null" : ToText(row[i], format.columns[i].type.oid, format.context);
  }
}

// In small pieces, so that they end in the middle of things.
std::optional<std::string_view> LocalSession::ReadCopyData() {
  constexpr size_t kPieceBytes = 61;
  if (copy_data_.empty()) return std::nullopt;
  const std::string_view piece = copy_data_.substr(0, kPieceBytes);
  copy_data_.remove_prefix(piece.size());
  return piece;
}

}  // namespace rigor
