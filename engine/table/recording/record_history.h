#pragma once

#include <cstdint>
#include <string>

// Recording what transactions read and write, for `rigor audit`. See docs/histories.md.
namespace rigor {
class FileSystem;
class Logger;
}  // namespace rigor

namespace rigor::table {

class TableStore;
class Transaction;

// Records the transactions that begin from now on, in place of any recording before. An earlier recording at
// `path` is renamed to end in ".old". Throws SqlError if `path` is anything else, or cannot be made. `files`
// and `logger` must outlive the recording, which ends with the store at the latest.
void StartRecording(TableStore& store, FileSystem& files, const std::string& path, uint64_t limit_bytes,
                    Logger& logger);
// Blocks the thread until the file is complete. Transactions that are still open are left out.
void StopRecording(TableStore& store);
// Empty if nothing is being recorded.
std::string RecordingPath(TableStore& store);

// Says that the update which follows makes no use of the row's old values, as in SET n = 5.
void NoteOverwrite(Transaction& transaction);

}  // namespace rigor::table
