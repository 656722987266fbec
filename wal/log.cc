#include "wal/log.h"

#include <algorithm>
#include <array>
#include <vector>

#include "common/bytes.h"
#include "common/check.h"
#include "common/error.h"
#include "wal/flusher.h"
#include "wal/frame.h"
#include "wal/scan.h"
#include "wal/segments.h"
#include "wal/tail.h"

namespace rigor::wal {
namespace {

// A reservation grows in steps, so that most records leave the shared total alone.
constexpr uint64_t kClaimStepBytes = 512;
// A compensation names the position of the record that it undoes, which that record did not hold.
constexpr uint64_t kCompensationExtraBytes = 10;
// After a batch larger than this, the cost of flushing to new space hardly counts.
constexpr uint64_t kSmallBatchBytes = 64 << 10;

template <typename T>
std::string_view BytesOf(const T& value) {
  return {reinterpret_cast<const char*>(&value), sizeof(T)};
}

SqlError DamageAt(const Segments& segments, uint64_t position) {
  return {sqlstate::kDataCorrupted, "the log is damaged at position {}, in file \"{}\"", position,
          segments.PathAt(position)};
}

void RequireFileAt(const Segments& segments, uint64_t position) {
  std::array<char, 1> byte{};
  if (segments.Read(position, byte)) return;
  throw SqlError(sqlstate::kDataCorrupted, "log file \"{}\" is missing or cut short",
                 segments.PathAt(position))
      .Hint("Put the file back, or restore the data folder from a backup.");
}

}  // namespace

void Reservation::Release() {
  if (claimed_bytes_ > 0) log_->claimed_bytes_ -= claimed_bytes_;
  claimed_bytes_ = 0;
  undo_bytes_ = 0;
}

void Reservation::Swap(Reservation& other) {
  std::swap(log_, other.log_);
  std::swap(claimed_bytes_, other.claimed_bytes_);
  std::swap(undo_bytes_, other.undo_bytes_);
}

Log::Log(FileSystem& files, const std::string& data_folder, Lsn redo_lsn, const LogOptions& options,
         Logger& logger)
    : options_(options),
      logger_(logger),
      segments_(std::make_unique<Segments>(files, data_folder + "/" + std::string(kFolderName), options)),
      flusher_(std::make_unique<Flusher>(durable_)) {
  const uint64_t redo = std::max(Raw(redo_lsn), kFirstPosition);
  uint64_t end = redo;
  if (redo_lsn == Lsn::kNone && segments_->limit() == 0 && !options_.read_only) {
    segments_->GrowTo(end);
  } else {
    RequireFileAt(*segments_, redo - 1);
    const LogEnd found = FindAndJudgeEnd(redo);
    end = found.position;
    if (!options_.read_only) Settle(found, redo);
  }
  tail_ = std::make_unique<Tail>(end);
  end_ = end;
  durable_ = end;
  sealed_ = end == redo;
  if (options_.flush_mode == FlushMode::kBackground && !options_.read_only) {
    flusher_->StartThread([this](bool idle) { FlushAndWake(idle); });
  }
}

Log::~Log() { flusher_->StopThread(); }

LogEnd Log::FindAndJudgeEnd(uint64_t redo) {
  const LogEnd end = FindEnd(*segments_, redo);
  if (end.kind == LogEnd::Kind::kClean) return end;
  if (options_.read_only) {
    // A running server may have written on since the frame was read.
    segments_->ClearCache();
    if (StartsIntactFrame(*segments_, end.position)) return end;
  }
  if (end.kind == LogEnd::Kind::kDamaged && !options_.discard_after_damage) {
    throw DamageAt(*segments_, end.position)
        .Detail("That part had been flushed, so committed transactions may lie in it and after it.")
        .Hint(
            "Restore a backup, or copy the folder and then give those transactions up with "
            "\"rigor salvage\".");
  }
  const char* cause = end.kind == LogEnd::Kind::kDamaged
                          ? "the log is damaged there, and transactions committed after that point are lost"
                          : "the last write to the log is incomplete, as after a power cut; unless the disk "
                            "has damaged it since, no transaction in it was acknowledged";
  logger_.Write(LogLevel::kWarning, fmt::format("discarding the log from position {}, in file \"{}\": {}",
                                                end.position, segments_->PathAt(end.position), cause));
  return end;
}

// The last run may have ended because its flush failed. The kernel then keeps that batch readable but counts
// it as written, so flushing it again succeeds and does nothing. Commits of this run would follow a hole.
void Log::Settle(const LogEnd& end, uint64_t redo) {
  const Segments::Range doubtful{end.vouched, end.position};
  const bool has_records = end.records_end > end.vouched;
  if (!has_records) {
    // Marks can be written again in place, since a power cut that garbles them takes no record.
    std::string marks(doubtful.end - doubtful.begin, '\0');
    segments_->Read(doubtful.begin, marks);
    segments_->Write(doubtful.begin, marks);
  }
  segments_->TrimAt(end.position, redo);
  // Records cannot, since their flush may as well have succeeded and been acknowledged.
  if (!has_records || !options_.fsync || segments_->ReplaceWithCopies(doubtful)) return;
  // There is no room for a copy. But a batch that the disk lacks was not acknowledged.
  segments_->RewriteIfDiskDiffers(doubtful);
}

void Log::MakeRoom(uint64_t bytes) {
  segments_->GrowTo(end_ + bytes + std::min(options_.held_back_bytes, 2 * segments_->segment_bytes()));
}

bool Log::IsShortOfRoom() const { return segments_->growth_failed(); }

bool Log::TryReserve(size_t bytes) {
  try {
    MakeRoom(claimed_bytes_ + sizeof(FrameHeader) + bytes);
  } catch (const SqlError&) {
    return false;
  }
  ReserveHeldBack(bytes);
  return true;
}

void Log::Reserve(Waiter& waiter, size_t bytes, Reservation& reservation) {
  if (bytes > kMaxRecordBytes) {
    throw SqlError(sqlstate::kProgramLimitExceeded, "a change of {} bytes is too large for the log", bytes);
  }
  const uint64_t end = end_;
  const uint64_t unflushed = end - std::min(end, durable_.load());
  if (unflushed > options_.buffer_bytes) {
    WaitDurable(Lsn{end - options_.buffer_bytes / 2 - 1}, waiter);
  } else if (unflushed > options_.buffer_bytes / 2) {
    flusher_->Request();
  }

  const uint64_t needed =
      reservation.undo_bytes_ + 2 * (bytes + sizeof(FrameHeader)) + kCompensationExtraBytes;
  const uint64_t added =
      needed > reservation.claimed_bytes_ ? needed - reservation.claimed_bytes_ + kClaimStepBytes : 0;
  const uint64_t claimed = added > 0 ? claimed_bytes_ += added : claimed_bytes_.load();
  try {
    MakeRoom(claimed);
  } catch (const SqlError&) {
    claimed_bytes_ -= added;
    throw;
  }
  reservation.log_ = this;
  reservation.claimed_bytes_ += added;
}

void Log::ReserveHeldBack(size_t bytes) {
  const uint64_t durable = durable_;
  const uint64_t unflushed = end_ - durable + bytes;
  if (unflushed > options_.buffer_bytes) {
    Flush();
  } else if (unflushed > options_.buffer_bytes / 2) {
    flusher_->Request();
  }
}

uint64_t Log::AppendFrame(uint32_t length_or_tag, std::string_view payload, uint64_t payload_checksum) {
  const uint64_t position = tail_->end();
  tail_->Append(BytesOf(FrameHeader{
      length_or_tag, FrameChecksum(payload_checksum, length_or_tag, position, segments_->salt())}));
  tail_->Append(payload);
  end_.store(tail_->end(), std::memory_order_release);
  return position;
}

Lsn Log::Append(std::string_view record, Reservation* reservation) {
  RIGOR_CHECK(!record.empty() && record.size() <= kMaxRecordBytes && !options_.read_only);
  if (reservation != nullptr)
    reservation->undo_bytes_ += sizeof(FrameHeader) + record.size() + kCompensationExtraBytes;
  const uint64_t checksum = Checksum(record);
  const std::lock_guard guard(tail_latch_);
  return Lsn{AppendFrame(record.size(), record, checksum)};
}

void Log::WaitDurable(Lsn record, Waiter& waiter) {
  if (IsDurable(record)) return;
  RIGOR_CHECK(record < end_lsn());
  if (options_.flush_mode == FlushMode::kByWaiter) return Flush();
  flusher_->Wait(Raw(record), waiter);
}

void Log::Flush() { FlushAndWake(/*seal=*/false); }

void Log::FlushAndWake(bool seal) {
  const std::lock_guard guard(flush_latch_);
  const bool has_records = end_ > durable_;
  if (!has_records && (sealed_ || !seal)) return;
  try {
    WriteBatch();
  } catch (const SqlError& error) {
    Panic(fmt::format("stopping, because the log cannot be written: {}", error.what()));
  }
  sealed_ = !has_records;
  flusher_->WakeDurable();
}

void Log::WriteBatch() {
  const auto start = std::chrono::steady_clock::now();
  const uint64_t begin = durable_;
  std::unique_lock guard(tail_latch_);
  tail_->Release(begin - std::min<uint64_t>(begin, options_.buffer_bytes));
  AppendFrame(kMarkTag, BytesOf(begin), Checksum(BytesOf(begin)));
  const uint64_t end = tail_->end();
  const std::vector<std::string_view> pieces = tail_->PiecesFrom(begin);
  guard.unlock();

  segments_->GrowTo(end);
  uint64_t position = begin;
  for (const std::string_view piece : pieces) {
    segments_->Write(position, piece);
    position += piece.size();
  }
  if (end - begin < kSmallBatchBytes) segments_->Prefill(end);
  segments_->Sync({begin, end});
  ++flush_count_;
  flush_ns_ += std::chrono::nanoseconds(std::chrono::steady_clock::now() - start).count();
  durable_ = end;

  if (end - begin > options_.buffer_bytes) {
    guard.lock();
    tail_->Release(end - options_.buffer_bytes);
  }
}

bool Log::ReadBytes(uint64_t position, std::span<char> into) const {
  std::unique_lock guard(tail_latch_);
  if (position > tail_->end() || into.size() > tail_->end() - position) return false;
  const uint64_t memory_begin = tail_->begin();
  const uint64_t on_disk = std::min<uint64_t>(into.size(), memory_begin - std::min(memory_begin, position));
  tail_->Copy(position + on_disk, into.subspan(on_disk));
  guard.unlock();
  return on_disk == 0 || segments_->ReadCached(position, into.first(on_disk), memory_begin);
}

FrameHeader Log::ReadFrame(uint64_t position, std::string& payload) const {
  std::array<char, sizeof(FrameHeader)> bytes{};
  if (!ReadBytes(position, bytes)) throw DamageAt(*segments_, position);
  const auto header = Load<FrameHeader>(bytes.data());
  if (position + header.frame_bytes() > end_) throw DamageAt(*segments_, position);
  payload.resize(header.payload_bytes());
  if (!ReadBytes(position + bytes.size(), payload) ||
      !IsIntact(header, payload, position, segments_->salt())) {
    throw DamageAt(*segments_, position);
  }
  return header;
}

void Log::Read(Lsn lsn, std::string& record) const {
  if (ReadFrame(Raw(lsn), record).is_mark()) throw DamageAt(*segments_, Raw(lsn));
}

void Log::Recycle(Lsn lsn) {
  const uint64_t durable = durable_;
  segments_->Recycle(std::min(Raw(lsn), durable), durable + options_.spare_bytes);
}

Lsn Log::FindOldestLsn() const {
  const std::vector<Segments::Range> ranges = segments_->ListRanges();
  uint64_t oldest = end_;
  uint64_t begin = oldest;
  for (auto range = ranges.rbegin(); range != ranges.rend() && range->end >= begin; ++range) {
    begin = std::min(begin, range->begin);
  }
  if (begin == 0) return Lsn{kFirstPosition};
  SearchMarks(*segments_, begin, [&](uint64_t position, uint64_t /*durable*/) {
    oldest = std::min(oldest, position);
    return false;
  });
  return Lsn{oldest};
}

void Log::CopyTo(const std::string& data_folder, Progress progress) const {
  const uint64_t end = durable_;
  uint64_t total_bytes = 0;
  for (const Segments::Range range : segments_->ListRanges())
    total_bytes += std::clamp(end, range.begin, range.end) - range.begin;
  uint64_t done_bytes = 0;
  segments_->CopyTo(data_folder + "/" + std::string(kFolderName), end,
                    [&](uint64_t bytes) { progress(done_bytes += bytes, total_bytes); });
}

uint64_t Log::disk_bytes() const { return segments_->ListRanges().size() * segments_->segment_bytes(); }

Reader::Reader(const Log& log, Lsn from)
    : log_(log), position_(std::max(Raw(from), kFirstPosition)), end_(Raw(log.end_lsn())) {}

std::optional<Reader::Entry> Reader::Next() {
  while (position_ < end_) {
    const Lsn lsn{position_};
    const FrameHeader header = log_.ReadFrame(position_, record_);
    position_ += header.frame_bytes();
    if (!header.is_mark()) return Entry{lsn, record_};
  }
  return std::nullopt;
}

}  // namespace rigor::wal
