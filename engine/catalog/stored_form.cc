#include "engine/catalog/stored_form.h"

#include <array>
#include <bit>
#include <tuple>
#include <type_traits>
#include <utility>

#include "common/bytes.h"
#include "common/error.h"

namespace rigor::catalog {
namespace {

// The format: each structure's stored fields, in order. Changing a list needs a new kStoredFormVersion.

auto Fields(Type& type) { return std::tie(type.oid, type.typmod); }
auto Fields(Address& address) { return std::tie(address.object, address.column); }
auto Fields(StoredSql& sql) { return std::tie(sql.text, sql.references); }
auto Fields(AclItem& item) { return std::tie(item.grantee, item.grantor, item.privileges, item.grantable); }
auto Fields(Setting& setting) { return std::tie(setting.database, setting.name, setting.value); }
auto Fields(Membership& member) { return std::tie(member.role, member.grantor, member.admin); }
auto Fields(EnumLabel& label) { return std::tie(label.oid, label.label, label.order); }
auto Fields(Table& table) { return std::tie(table.tree, table.key, table.on_commit); }
auto Fields(View& view) { return std::tie(view.query, view.rule_oid); }

auto Fields(Definition& common) {
  return std::tie(common.oid, common.name, common.parent, common.owner, common.acl, common.comment);
}

auto Fields(Database& database) {
  return std::tie(static_cast<Definition&>(database), database.is_template, database.allows_connections,
                  database.connection_limit, database.settings);
}

auto Fields(DefaultPrivileges& defaults) {
  return std::tie(defaults.oid, defaults.database, defaults.schema, defaults.kind, defaults.acl);
}

auto Fields(Role& role) {
  return std::tie(static_cast<Definition&>(role), role.superuser, role.inherit, role.create_role,
                  role.create_database, role.login, role.replication, role.bypass_row_security,
                  role.connection_limit, role.verifier, role.valid_until, role.member_of, role.settings,
                  role.default_privileges);
}

auto Fields(Schema& schema) { return std::tie(static_cast<Definition&>(schema), schema.temporary); }

auto Fields(Column& column) {
  return std::tie(column.number, column.name, column.type, column.not_null, column.dropped, column.increment,
                  column.default_value, column.default_oid, column.generated, column.identity,
                  column.identity_sequence, column.missing_value, column.collation, column.acl,
                  column.comment);
}

auto Fields(IndexKey& key) {
  return std::tie(key.column, key.expression, key.descending, key.nulls_first, key.operator_class);
}

auto Fields(Index& index) {
  return std::tie(index.table, index.tree, index.keys, index.included, index.predicate, index.unique,
                  index.nulls_distinct, index.primary, index.deferrable, index.constraint);
}

auto Fields(Sequence& sequence) {
  return std::tie(sequence.type, sequence.start, sequence.increment, sequence.minimum, sequence.maximum,
                  sequence.cache, sequence.cycle, sequence.owned_by, sequence.identity, sequence.counter);
}

auto Fields(Relation& relation) {
  return std::tie(static_cast<Definition&>(relation), relation.persistence, relation.row_type,
                  relation.columns, relation.options, relation.body);
}

auto Fields(ForeignKey& key) {
  return std::tie(key.table, key.columns, key.match_full, key.on_update, key.on_delete,
                  key.on_delete_columns);
}

auto Fields(Constraint& constraint) {
  return std::tie(static_cast<Definition&>(constraint), constraint.kind, constraint.columns,
                  constraint.deferrable, constraint.initially_deferred, constraint.validated,
                  constraint.index, constraint.check, constraint.references);
}

auto Fields(UserType& type) { return std::tie(static_cast<Definition&>(type), type.array_type, type.labels); }

// Takes a value apart into numbers and strings, and hands each to `Pass`, which may change it. So one walk
// serves writing, reading and renumbering.
template <typename Pass>
class FieldWalk {
 public:
  explicit FieldWalk(Pass& pass) : pass_(pass) {}

  void operator()(std::string& text) { pass_.Text(text); }

  void operator()(double& real) {
    auto bits = std::bit_cast<uint64_t>(real);
    pass_.Number(bits);
    real = std::bit_cast<double>(bits);
  }

  template <typename Field>
  void operator()(Field& field) {
    if constexpr (std::is_class_v<Field>) {
      std::apply([&](auto&... members) { ((*this)(members), ...); }, Fields(field));
    } else {
      pass_.Number(field);
    }
  }

  template <typename Inner>
  void operator()(std::optional<Inner>& field) {
    bool present = field.has_value();
    pass_.Number(present);
    if (present) (*this)(field ? *field : field.emplace());
  }

  // Grows one element at a time, so a damaged count runs out of bytes and not out of memory.
  template <typename Element>
  void operator()(std::vector<Element>& list) {
    size_t count = list.size();
    pass_.Number(count);
    for (size_t i = 0; i < count; ++i) (*this)(i < list.size() ? list[i] : list.emplace_back());
  }

  template <typename... Cases>
  void operator()(std::variant<Cases...>& field) {
    size_t index = field.index();
    pass_.Number(index);
    if (index >= sizeof...(Cases)) throw SqlError(sqlstate::kDataCorrupted, "malformed catalog entry");
    if (index != field.index()) field = std::array{std::variant<Cases...>(Cases{})...}[index];
    std::visit(*this, field);
  }

 private:
  Pass& pass_;
};

struct WritePass {
  std::string out;

  void Text(const std::string& text) { AppendSized(out, text); }
  template <typename Scalar>
  void Number(Scalar number) {
    AppendVarint(out, static_cast<uint64_t>(number));
  }
};

struct ReadPass {
  ByteReader in;

  void Text(std::string& text) { text = in.Sized(); }
  template <typename Scalar>
  void Number(Scalar& number) {
    number = static_cast<Scalar>(in.Varint());
  }
};

struct OidPass {
  const std::function<void(Oid&)>& visit;

  void Text(const std::string& /*text*/) {}
  template <typename Scalar>
  void Number(Scalar& number) {
    if constexpr (std::is_same_v<Scalar, Oid>) visit(number);
  }
};

}  // namespace

std::string EncodeObject(const Object& object) {
  WritePass pass;
  pass.Number(kStoredFormVersion);
  Object copy = object;
  FieldWalk{pass}(copy);
  return std::move(pass.out);
}

Object DecodeObject(std::string_view bytes) {
  ReadPass pass{ByteReader(bytes)};
  const uint64_t version = pass.in.Varint();
  if (version != kStoredFormVersion) {
    throw SqlError(sqlstate::kDataCorrupted, "catalog entry has format version {}, but this server reads {}",
                   version, kStoredFormVersion);
  }
  Object object;
  FieldWalk{pass}(object);
  if (!pass.in.empty()) throw SqlError(sqlstate::kDataCorrupted, "malformed catalog entry");
  return object;
}

std::string EncodeChanges(const std::vector<Change>& changes) {
  std::string bytes;
  for (const Change& change : changes) {
    AppendVarint(bytes, Raw(change.oid));
    AppendSized(bytes, change.object ? EncodeObject(*change.object) : "");
  }
  return bytes;
}

std::vector<Change> DecodeChanges(std::string_view bytes) {
  std::vector<Change> changes;
  for (ByteReader in(bytes); !in.empty();) {
    Change& change = changes.emplace_back(Change{static_cast<Oid>(in.Varint())});
    const std::string_view object = in.Sized();
    if (!object.empty()) change.object = std::make_shared<const Object>(DecodeObject(object));
  }
  return changes;
}

void VisitOids(Object& object, const std::function<void(Oid&)>& visit) {
  OidPass pass{visit};
  FieldWalk{pass}(object);
}

}  // namespace rigor::catalog
