#include "engine/session/statements/cursors.h"

#include <algorithm>
#include <limits>

#include "engine/session/statements/query_stream.h"

namespace rigor::session {
namespace {

// More rows than any cursor has, and small enough that sums of positions cannot overflow.
constexpr int64_t kAllRows = std::numeric_limits<int64_t>::max() / 4;

// Up to `count` rows of a cursor, the first at `first` and each next one `step` further.
class FetchedRows final : public RowStream {
 public:
  struct Span {
    int64_t first = 0;
    int64_t step = 0;
    int64_t count = 1;
  };

  FetchedRows(std::shared_ptr<Portal> cursor, table::Transaction& transaction, Span span)
      : cursor_(std::move(cursor)), transaction_(transaction), span_(span) {}

  const Row* Next() override {
    const Row* row = span_.count-- > 0 ? cursor_->Seek(span_.first) : nullptr;
    span_.first += span_.step;
    if (row == nullptr) transaction_.PauseCursors();
    return row;
  }

 private:
  std::shared_ptr<Portal> cursor_;
  table::Transaction& transaction_;
  Span span_;
};

FetchedRows::Span SpanOf(const ast::Fetch& fetch, Portal& cursor) {
  using Direction = ast::Fetch::Direction;
  const int64_t count = std::clamp(fetch.count.value_or(kAllRows), -kAllRows, kAllRows);
  if (fetch.direction == Direction::kAbsolute) {
    if (count >= 0) return {.first = count};
    cursor.Seek(kAllRows);
    return {.first = cursor.position() + count};
  }
  if (fetch.direction == Direction::kRelative || count == 0) return {.first = cursor.position() + count};
  const int64_t step = (count > 0) == (fetch.direction == Direction::kForward) ? 1 : -1;
  return {.first = cursor.position() + step, .step = step, .count = std::abs(count)};
}

}  // namespace

void DeclareCursor(SessionState& session, const std::shared_ptr<PreparedStatement>& statement,
                   const ast::DeclareCursor& declare, Row parameters) {
  if (!declare.with_hold) session.block().RequireBlock("DECLARE CURSOR");
  auto run = std::make_unique<QueryStream>(session, *statement, std::move(parameters));
  const bool locks_rows = run->bound().locks_rows;
  if (run->bound().writes) {
    throw SqlError(sqlstate::kFeatureNotSupported,
                   "DECLARE CURSOR must not contain data-modifying statements in WITH");
  }
  if (locks_rows && declare.with_hold) throw Unsupported("DECLARE CURSOR WITH HOLD ... FOR UPDATE");
  if (locks_rows && declare.scroll.value_or(false)) throw Unsupported("DECLARE SCROLL CURSOR ... FOR UPDATE");

  auto cursor = std::make_shared<Portal>(statement, Row(), ValueFormats());
  cursor->Declare(session, QueryStream::Start(std::move(run), /*ends_request=*/false),
                  {.scrollable = declare.scroll.value_or(!locks_rows),
                   .holdable = declare.with_hold,
                   .binary = declare.binary});
  statement->prepare_time = session.statement_time();
  session.portals().Add(declare.name, std::move(cursor), session.block().epoch());
}

Started Fetch(SessionState& session, const ast::Fetch& fetch) {
  const std::shared_ptr<Portal> cursor = session.portals().Get(fetch.cursor, "cursor");
  // Portals that fetch from each other could otherwise nest without bound.
  if (!cursor->statement().empty() && std::holds_alternative<ast::Fetch>(cursor->statement().tree().node)) {
    throw Unsupported("fetching from a portal that is itself a FETCH");
  }
  cursor->RequireRows(session);
  const bool stays = fetch.count == 0 && fetch.direction != ast::Fetch::Direction::kAbsolute;
  if (fetch.move && stays) return {.tag = cursor->on_row() ? "MOVE 1" : "MOVE 0"};

  auto rows = std::make_unique<FetchedRows>(cursor, session.transaction(), SpanOf(fetch, *cursor));
  if (!fetch.move) {
    return {.tag = "FETCH",
            .tag_counts_rows = true,
            .columns = cursor->columns(),
            .rows = std::move(rows),
            .binary = cursor->options().binary};
  }
  uint64_t moved = 0;
  while (rows->Next() != nullptr) ++moved;
  return {.tag = "MOVE " + std::to_string(moved)};
}

}  // namespace rigor::session
