#include "tests/support/client.h"

#include <absl/strings/str_join.h>
#include <fmt/core.h>
#include <libpq-fe.h>
#include <poll.h>

#include <array>
#include <stdexcept>
#include <utility>

#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

using std::chrono::milliseconds;
using std::chrono::steady_clock;

constexpr auto kAnswerPatience = std::chrono::minutes(2);

std::string ErrorField(const PGresult* result, int code) {
  const char* text = PQresultErrorField(result, code);
  return text != nullptr ? text : "";
}

void ReceiveNotice(void* current, const PGresult* notice) {
  static_cast<Result*>(current)->notices.push_back(
      fmt::format("{} {}: {}", ErrorField(notice, PG_DIAG_SEVERITY), ErrorField(notice, PG_DIAG_SQLSTATE),
                  ErrorField(notice, PG_DIAG_MESSAGE_PRIMARY)));
}

void ReadResult(PGresult* from, Result& to) {
  to.tag = PQcmdStatus(from);
  to.has_rows = PQresultStatus(from) == PGRES_TUPLES_OK;
  for (int column = 0; column < PQnfields(from); ++column) {
    to.columns.push_back({PQfname(from, column), PQftype(from, column), PQfmod(from, column)});
  }
  for (int row = 0; row < PQntuples(from); ++row) {
    auto& cells = to.rows.emplace_back(to.columns.size());
    for (int column = 0; column < PQnfields(from); ++column) {
      if (PQgetisnull(from, row, column) != 0) continue;
      cells[column].emplace(PQgetvalue(from, row, column), PQgetlength(from, row, column));
    }
  }
  if (PQresultStatus(from) != PGRES_FATAL_ERROR) return;
  to.sqlstate = ErrorField(from, PG_DIAG_SQLSTATE);
  to.message = ErrorField(from, PG_DIAG_MESSAGE_PRIMARY);
  to.detail = ErrorField(from, PG_DIAG_MESSAGE_DETAIL);
  to.hint = ErrorField(from, PG_DIAG_MESSAGE_HINT);
  to.context = ErrorField(from, PG_DIAG_CONTEXT);
  to.position = ErrorField(from, PG_DIAG_STATEMENT_POSITION);
  if (to.sqlstate.empty()) to = {.sqlstate = "08006", .message = PQresultErrorMessage(from)};
}

}  // namespace

std::string Result::Summary() const {
  if (!sqlstate.empty()) return "error " + sqlstate;
  if (!has_rows) return tag;
  if (rows.empty()) return "no rows";
  return absl::StrJoin(rows, "; ", [](std::string* out, const auto& row) {
    *out +=
        absl::StrJoin(row, ",", [](std::string* text, const auto& cell) { *text += cell.value_or("null"); });
  });
}

Client::Client(const std::string& connection_string)
    : connection_(PQconnectdb(connection_string.c_str()), &PQfinish) {
  if (PQstatus(native()) != CONNECTION_OK) throw std::runtime_error(PQerrorMessage(native()));
  PQsetNoticeReceiver(native(), &ReceiveNotice, current_.get());
}

Client::Client(uint16_t port, const std::string& database, const std::string& user)
    : Client(ConnectionString(port, database, user)) {}

std::string Client::Run(const std::string& sql) {
  const Result result = Execute(sql);
  if (!result.sqlstate.empty()) {
    throw std::runtime_error(fmt::format("{}: error {}: {}", sql, result.sqlstate, result.message));
  }
  return result.Summary();
}

Result Client::Execute(const std::string& sql, std::string copy_data) {
  Send(sql, std::move(copy_data));
  return Await();
}

void Client::Send(const std::string& sql, std::string copy_data) {
  results_.clear();
  copy_data_ = std::move(copy_data);
  if (PQsendQuery(native(), sql.c_str()) == 0) {
    results_.push_back({.sqlstate = "08006", .message = PQerrorMessage(native())});
  }
}

std::optional<std::vector<Result>> Client::Poll(milliseconds patience) {
  const auto deadline = steady_clock::now() + patience;
  while (!Collect()) {
    const auto left = std::chrono::ceil<milliseconds>(deadline - steady_clock::now());
    pollfd watched{.fd = PQsocket(native()), .events = POLLIN};
    if (poll(&watched, 1, static_cast<int>(std::max(left, milliseconds(0)).count())) == 0)
      return std::nullopt;
    PQconsumeInput(native());
  }
  return results_;
}

Result Client::Await() {
  const std::optional<std::vector<Result>> results = Poll(kAnswerPatience);
  if (!results || results->empty()) throw std::runtime_error("the server did not answer");
  // libpq may hand over a notice before the result that precedes it, so all go with the last.
  Result last = results->back();
  last.notices.clear();
  for (const Result& result : *results)
    last.notices.insert(last.notices.end(), result.notices.begin(), result.notices.end());
  return last;
}

bool Client::AwaitBlocked(Client& watcher) {
  const auto deadline = steady_clock::now() + kAnswerPatience;
  // More than one sighting, since a statement also waits briefly while its deadlock's victim is undone.
  for (int sightings = 0; sightings < 3;) {
    if (Poll(milliseconds(3))) return false;
    if (steady_clock::now() > deadline) throw std::runtime_error("the statement neither ends nor waits");
    sightings =
        watcher.Run(fmt::format("select pg_blocking_pids({})", process_id())) == "{}" ? 0 : sightings + 1;
  }
  return true;
}

void Client::Cancel() {
  const std::unique_ptr<PGcancel, decltype(&PQfreeCancel)> cancel(PQgetCancel(native()), &PQfreeCancel);
  std::array<char, 256> error{};
  if (PQcancel(cancel.get(), error.data(), error.size()) == 0) throw std::runtime_error(error.data());
}

int Client::process_id() const { return PQbackendPID(native()); }

bool Client::Collect() {
  while (CollectCopiedData() && PQisBusy(native()) == 0) {
    const std::unique_ptr<PGresult, decltype(&PQclear)> result(PQgetResult(native()), &PQclear);
    if (!result) return true;
    if (PQresultStatus(result.get()) == PGRES_COPY_IN) {
      PQputCopyData(native(), copy_data_.data(), static_cast<int>(copy_data_.size()));
      PQputCopyEnd(native(), nullptr);
    } else if (PQresultStatus(result.get()) == PGRES_COPY_OUT) {
      copying_out_ = true;
    } else if (results_.empty() || results_.back().sqlstate.empty()) {
      ReadResult(result.get(), *current_);
      results_.push_back(std::exchange(*current_, {}));
    }
  }
  return false;
}

bool Client::CollectCopiedData() {
  while (copying_out_) {
    char* data = nullptr;
    const int size = PQgetCopyData(native(), &data, /*async=*/1);
    if (size == 0) return false;
    if (size > 0) current_->copied.append(data, size);
    PQfreemem(data);
    copying_out_ = size > 0;
  }
  return true;
}

}  // namespace rigor::testing
