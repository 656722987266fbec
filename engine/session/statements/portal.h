#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "engine/session/statements/row_store.h"
#include "engine/session/statements/row_stream.h"

namespace rigor::session {

class Answer;

// Throws 08P01 unless there is at most one format, or one for each column. `columns` may be null.
void CheckResultFormats(std::span<const ValueFormat> formats, const Columns* columns);

// A statement with its arguments, and a position in its rows: what the protocol binds and SQL declares.
// Rows count from 1; position 0 is before the first, and one past the last is after it.
class Portal {
 public:
  struct Request {
    uint64_t max_rows = 0;
    bool ends_request = false;  // An implicit transaction ends with this.
    bool describe = false;
  };

  struct CursorOptions {
    bool scrollable = false;
    bool holdable = false;
    bool binary = false;
  };

  Portal(std::shared_ptr<PreparedStatement> statement, Row parameters, ValueFormats formats)
      : statement_(std::move(statement)), parameters_(std::move(parameters)), formats_(std::move(formats)) {}

  PreparedStatement& statement() const { return *statement_; }
  const std::shared_ptr<PreparedStatement>& shared_statement() const { return statement_; }
  std::span<const ValueFormat> formats() const { return formats_; }
  // Null until it has started, and if it returns no rows.
  const ColumnsPtr& columns() const { return result_.columns; }
  const CursorOptions& options() const { return options_; }

  // Starts it if need be, and sends its next rows. Returns the command tag, or nothing if there may be more.
  std::optional<std::string> Run(SessionState& session, Request request, Answer& answer);
  // Whether it has yet to start.
  bool is_fresh() const { return state_ == State::kBound; }
  // Makes it fresh again. Requires that it is no cursor, and still has its parameters.
  void Reset();
  Row TakeParameters() { return std::move(parameters_); }

  // Makes it a cursor over a query that has started.
  void Declare(SessionState& session, Started query, CursorOptions options);
  // Starts it if need be. Throws 55000 unless it can give rows.
  void RequireRows(SessionState& session);
  // Moves to the row, and returns it, or null if there is none. Throws 55000 if it cannot go back there.
  const Row* Seek(int64_t position);
  int64_t position() const { return position_; }
  bool on_row() const { return position_ > 0 && position_ <= produced_; }

  // Reads all that is left and keeps it, so that it needs its transaction no more.
  void Materialize();
  void Close();
  bool Reads(Oid relation) const { return result_.rows && result_.rows->Reads(relation); }

 private:
  friend class Portals;

  enum class State : uint8_t { kBound, kStarted, kUnusable };

  void Start(SessionState& session, bool ends_request);
  void Adopt(SessionState& session, Started started);
  void KeepFromHere();
  const Row* Produce();

  std::shared_ptr<PreparedStatement> statement_;
  Row parameters_;
  ValueFormats formats_;
  CursorOptions options_;
  State state_ = State::kBound;
  SessionState* session_ = nullptr;  // Once started.
  Started result_;                   // Its `rows` go when they end.
  int64_t position_ = 0;
  int64_t produced_ = 0;
  std::unique_ptr<RowStore> kept_;
  int64_t first_kept_ = 0;

  uint64_t epoch_ = 0;     // See TransactionBlock::epoch.
  bool detached_ = false;  // The transaction that declared it has committed.
};

}  // namespace rigor::session
