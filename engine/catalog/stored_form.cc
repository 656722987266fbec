#include "engine/catalog/stored_form.h"

#include <bit>
#include <type_traits>
#include <utility>

#include "common/bytes.h"
#include "common/check.h"
#include "common/error.h"
#include "engine/catalog/stored_fields.h"

namespace rigor::catalog {
namespace {

constexpr uint64_t kEndOfFields = 0;

SqlError FromNewerServer(std::string_view what, uint64_t number) {
  return SqlError(sqlstate::kObjectNotInPrerequisiteState,
                  "a catalog entry has {} {}, which this server does not know", what, number)
      .Hint("Open the data folder with the version of Rigor that wrote it, or a later one.");
}

template <typename Structure, typename Visit>
void ForEachField(Structure& structure, const Visit& visit) {
  std::apply([&](auto... fields) { (visit(fields), ...); }, stored::Fields(structure));
}

class FieldWriter {
 public:
  explicit FieldWriter(std::string& out) : out_(out) {}

  void Write(std::string& text) { AppendSized(out_, text); }
  void Write(double& real) { AppendVarint(out_, std::bit_cast<uint64_t>(real)); }

  template <typename Member>
  void Write(Member& member) {
    if constexpr (std::is_class_v<Member>) {
      uint64_t last_tag = kEndOfFields;
      ForEachField(member, [&](auto field) {
        RIGOR_CHECK(std::exchange(last_tag, field.kTag) < field.kTag);
        AppendVarint(out_, field.kTag);
        Write(field.member);
      });
      AppendVarint(out_, kEndOfFields);
    } else {
      AppendVarint(out_, static_cast<uint64_t>(member));
    }
  }

  template <typename Inner>
  void Write(std::optional<Inner>& member) {
    AppendVarint(out_, member ? 1 : 0);
    if (member) Write(*member);
  }

  template <typename Element>
  void Write(std::vector<Element>& list) {
    AppendVarint(out_, list.size());
    for (Element& element : list) Write(element);
  }

  template <typename... Cases>
  void Write(std::variant<Cases...>& member) {
    std::visit(
        [&](auto& alternative) {
          AppendVarint(out_, stored::CodeOf(alternative));
          Write(alternative);
        },
        member);
  }

 private:
  std::string& out_;
};

// Reads into members that hold their defaults.
class FieldReader {
 public:
  FieldReader(ByteReader& in, bool tagged) : in_(in), tagged_(tagged) {}

  void Read(std::string& text) { text = in_.Sized(); }
  void Read(double& real) { real = std::bit_cast<double>(in_.Varint()); }

  template <typename Member>
  void Read(Member& member) {
    if constexpr (std::is_class_v<Member>) {
      ReadFields(member);
    } else {
      member = static_cast<Member>(in_.Varint());
    }
  }

  template <typename Inner>
  void Read(std::optional<Inner>& member) {
    if (in_.Varint() != 0) Read(member.emplace());
  }

  // Grows one element at a time, so a damaged count runs out of bytes and not out of memory.
  template <typename Element>
  void Read(std::vector<Element>& list) {
    for (uint64_t count = in_.Varint(); count > 0; --count) Read(list.emplace_back());
  }

  template <typename... Cases>
  void Read(std::variant<Cases...>& member) {
    const bool has_code = tagged_ || !std::is_same_v<std::variant<Cases...>, decltype(UserType::body)>;
    const uint64_t code = has_code ? in_.Varint() : 0;
    if (!(ReadIfCode<Cases>(code, member) || ...)) throw FromNewerServer("an object of kind", code);
  }

 private:
  template <typename Case, typename Variant>
  bool ReadIfCode(uint64_t code, Variant& member) {
    if (stored::CodeOf(Case{}) != code) return false;
    Read(member.template emplace<Case>());
    return true;
  }

  template <typename Structure>
  void ReadFields(Structure& structure) {
    uint64_t next_tag = tagged_ ? in_.Varint() : kEndOfFields;
    ForEachField(structure, [&](auto field) {
      if (tagged_ ? field.kTag != next_tag : !field.kIsInVersion1) return;
      Read(field.member);
      if (tagged_) next_tag = in_.Varint();
    });
    if (next_tag != kEndOfFields) throw FromNewerServer("field", next_tag);
  }

  ByteReader& in_;
  const bool tagged_;
};

class OidFinder {
 public:
  explicit OidFinder(const std::function<void(Oid&)>& visit) : visit_(visit) {}

  void Search(Oid& oid) { visit_(oid); }
  void Search(std::string& /*text*/) {}

  template <typename Member>
  void Search(Member& member) {
    if constexpr (std::is_class_v<Member>) ForEachField(member, [&](auto field) { Search(field.member); });
  }

  template <typename Inner>
  void Search(std::optional<Inner>& member) {
    if (member) Search(*member);
  }

  template <typename Element>
  void Search(std::vector<Element>& list) {
    for (Element& element : list) Search(element);
  }

  template <typename... Cases>
  void Search(std::variant<Cases...>& member) {
    std::visit([&](auto& alternative) { Search(alternative); }, member);
  }

 private:
  const std::function<void(Oid&)>& visit_;
};

}  // namespace

std::string EncodeObject(const Object& object) {
  std::string bytes;
  AppendVarint(bytes, kStoredFormVersion);
  Object copy = object;
  FieldWriter(bytes).Write(copy);
  return bytes;
}

Object DecodeObject(std::string_view bytes) {
  ByteReader in(bytes);
  const uint64_t version = in.Varint();
  if (version == 0 || version > kStoredFormVersion) throw FromNewerServer("format version", version);
  Object object;
  FieldReader(in, /*tagged=*/version > 1).Read(object);
  if (!in.empty()) throw SqlError(sqlstate::kDataCorrupted, "malformed catalog entry");
  const auto* relation = std::get_if<Relation>(&object);
  if (const Index* index = relation != nullptr ? relation->index() : nullptr;
      index != nullptr && std::ranges::count(kIndexMethods, index->method, &IndexMethod::oid) == 0) {
    throw FromNewerServer("index method", Raw(index->method));
  }
  return object;
}

std::string EncodeChanges(const std::vector<ObjectChange>& changes) {
  std::string bytes;
  for (const ObjectChange& change : changes) {
    AppendVarint(bytes, Raw(change.oid));
    AppendSized(bytes, change.object ? EncodeObject(*change.object) : "");
  }
  return bytes;
}

std::vector<ObjectChange> DecodeChanges(std::string_view bytes) {
  std::vector<ObjectChange> changes;
  for (ByteReader in(bytes); !in.empty();) {
    ObjectChange& change = changes.emplace_back(ObjectChange{static_cast<Oid>(in.Varint())});
    const std::string_view object = in.Sized();
    if (!object.empty()) change.object = std::make_shared<const Object>(DecodeObject(object));
  }
  return changes;
}

void VisitOids(Object& object, const std::function<void(Oid&)>& visit) { OidFinder(visit).Search(object); }

}  // namespace rigor::catalog
