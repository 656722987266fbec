#include "engine/table/recording/record_history.h"

#include "engine/table/recording/recording.h"
#include "engine/table/recording/txn_recorder.h"
#include "engine/table/table_store.h"
#include "engine/table/txn_state.h"

namespace rigor::table {

void StartRecording(TableStore& store, FileSystem& files, const std::string& path, uint64_t limit_bytes,
                    Logger& logger) {
  store.parts().recording.Start(files, path, limit_bytes, logger);
}

void StopRecording(TableStore& store) { store.parts().recording.Stop(); }

std::string RecordingPath(TableStore& store) {
  const std::shared_ptr<Recording> recording = store.parts().recording.current();
  return recording != nullptr ? recording->file().path() : "";
}

void NoteOverwrite(Transaction& transaction) {
  if (TxnRecorder* recorder = transaction.state().recorder.get()) recorder->NoteOverwrite();
}

}  // namespace rigor::table
