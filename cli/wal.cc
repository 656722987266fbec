#include <fmt/core.h>

#include <memory>

#include "cli/commands.h"
#include "engine/txn/describe.h"
#include "server/log/server_log.h"
#include "storage/backup.h"
#include "wal/log.h"

namespace rigor::cli {
namespace {

struct WalArguments {
  std::string data_folder;
  uint64_t from = 0;
  std::optional<uint64_t> transaction;
  std::optional<uint64_t> tree;
  uint64_t limit = UINT64_MAX;
  size_t max_bytes = 48;
};

void RunWal(const WalArguments& arguments) {
  const std::unique_ptr<FileSystem> files = MakePosixFileSystem();
  const std::unique_ptr<Logger> logger = server::NewServerLog(LogLevel::kWarning);
  storage::RequireDataFolder(*files, arguments.data_folder);
  const std::unique_ptr<FileLock> keep_log = storage::KeepLog(*files, arguments.data_folder);
  const Lsn redo = storage::ReadRedoLsn(*files, arguments.data_folder);
  const wal::Log log(*files, arguments.data_folder, redo, {.read_only = true, .discard_after_damage = true},
                     *logger);
  fmt::print("The last checkpoint is at {}, and the log ends at {}.\n{:>12}  {:>11}  record\n", Raw(redo),
             Raw(log.end_lsn()), "position", "transaction");

  wal::Reader reader(log, Lsn{arguments.from} >= redo && redo != Lsn::kNone ? redo : log.FindOldestLsn());
  for (uint64_t shown = 0; shown < arguments.limit;) {
    const std::optional<wal::Reader::Entry> entry = reader.Next();
    if (!entry) break;
    const txn::Record record = txn::Record::Decode(entry->record);
    if (Raw(entry->lsn) < arguments.from ||
        arguments.transaction.value_or(Raw(record.txn)) != Raw(record.txn) ||
        arguments.tree.value_or(Raw(record.tree)) != Raw(record.tree)) {
      continue;
    }
    fmt::print("{:>12}  {:>11}  {}\n", Raw(entry->lsn),
               record.txn == TxnId::kNone ? "-" : std::to_string(Raw(record.txn)),
               txn::DescribeRecord(record, arguments.max_bytes));
    ++shown;
  }
}

}  // namespace

void AddWalCommand(CLI::App& app) {
  const auto arguments = std::make_shared<WalArguments>();
  CLI::App& command = *app.add_subcommand("wal", "Print the records of a data folder's log");
  command.add_option("data,--data", arguments->data_folder, "The data folder")->type_name("DIR")->required();
  command.add_option("--from", arguments->from, "Start at this position")->type_name("N");
  command.add_option("--transaction", arguments->transaction, "Only this transaction's records")
      ->type_name("N");
  command.add_option("--tree", arguments->tree, "Only the records of this tree")->type_name("N");
  command.add_option("--limit", arguments->limit, "At most this many records")->type_name("N");
  command.add_option("--bytes", arguments->max_bytes, "How much of each key and value to show (48)")
      ->type_name("N");
  command.footer(
      "It changes nothing, and the server may be running. \"rigor check --list\" names the trees.");
  command.callback([arguments] { RunWal(*arguments); });
}

}  // namespace rigor::cli
