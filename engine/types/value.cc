#include "engine/types/value.h"

#include <algorithm>
#include <cstring>
#include <new>

#include "common/error.h"
#include "engine/types/limits.h"

namespace rigor {

struct Value::Composite : Value::Shared {
  std::vector<Value> elements;
  std::shared_ptr<const RecordShape> shape;
  int32_t lower_bound = 1;
  int depth = 1;
  size_t heap_bytes = 0;

  static Value Make(Kind kind, std::vector<Value> elements, std::shared_ptr<const RecordShape> shape,
                    int32_t lower_bound) {
    auto block = std::make_unique<Composite>();
    block->heap_bytes = sizeof(Composite) + elements.capacity() * sizeof(Value);
    for (const Value& element : elements) {
      block->heap_bytes += element.HeapBytes();
      if (element.kind() >= Kind::kArray)
        block->depth = std::max(block->depth, element.composite().depth + 1);
    }
    if (block->depth > kMaxValueDepth) {
      throw SqlError(sqlstate::kStatementTooComplex, "rows and arrays are nested more than {} deep",
                     kMaxValueDepth);
    }
    CheckCompositeSize(block->heap_bytes);
    block->elements = std::move(elements);
    block->shape = std::move(shape);
    block->lower_bound = lower_bound;
    return {std::bit_cast<uint64_t>(static_cast<Shared*>(block.release())), 0, Tag(kind) | kSharedBit};
  }
};

Value Value::SharedString(Kind kind, std::string_view bytes) {
  CheckValueSize(bytes.size());
  const size_t capacity = (bytes.size() + 15) / 16 * 16;  // What the allocator would round to anyway.
  auto* block = new (::operator new(sizeof(Shared) + capacity)) Shared;
  block->capacity = capacity;
  std::memcpy(reinterpret_cast<char*>(block + 1), bytes.data(), bytes.size());
  return {std::bit_cast<uint64_t>(block), bytes.size(), Tag(kind) | kSharedBit};
}

Value Value::WideNumeric(std::string_view text) { return SharedString(Kind::kNumeric, text); }

Value Value::String(Kind kind, std::string_view bytes) {
  if (bytes.size() > kInlineBytes) return SharedString(kind, bytes);
  Value value(0, 0, Tag(kind) | uint64_t{bytes.size()} << kSizeShift);
  if (!bytes.empty()) std::memcpy(reinterpret_cast<char*>(&value), bytes.data(), bytes.size());
  return value;
}

void Value::AssignString(Kind kind, std::string_view bytes) {
  const bool reusable = bytes.size() > kInlineBytes && tag_ == (Tag(kind) | kSharedBit) &&
                        shared()->capacity >= bytes.size() && shared()->capacity / 4 <= bytes.size() &&
                        shared()->references.load(std::memory_order_acquire) == 1;
  if (!reusable) {
    *this = String(kind, bytes);
    return;
  }
  std::memmove(reinterpret_cast<char*>(shared() + 1), bytes.data(), bytes.size());
  high_ = bytes.size();
}

Value Value::Array(std::vector<Value> elements, int32_t lower_bound) {
  if (lower_bound + static_cast<int64_t>(elements.size()) > INT32_MAX) {
    throw SqlError(sqlstate::kProgramLimitExceeded, "array lower bound is too large: {}", lower_bound);
  }
  if (elements.empty()) lower_bound = 1;
  return Composite::Make(Kind::kArray, std::move(elements), nullptr, lower_bound);
}

Value Value::Record(std::vector<Value> fields, std::shared_ptr<const RecordShape> shape) {
  return Composite::Make(Kind::kRecord, std::move(fields), std::move(shape), 1);
}

void Value::Release(Shared* block, Kind kind) noexcept {
  if (block->references.fetch_sub(1, std::memory_order_acq_rel) != 1) return;
  if (kind >= Kind::kArray) {
    delete static_cast<Composite*>(block);
  } else {
    ::operator delete(block);
  }
}

const Value::Composite& Value::composite() const { return *static_cast<const Composite*>(shared()); }

std::span<const Value> Value::elements() const { return composite().elements; }

int32_t Value::lower_bound() const { return composite().lower_bound; }

const std::shared_ptr<const RecordShape>& Value::shape() const { return composite().shape; }

size_t Value::SharedBytes() const {
  return kind() >= Kind::kArray ? composite().heap_bytes : sizeof(Shared) + shared()->capacity;
}

}  // namespace rigor
