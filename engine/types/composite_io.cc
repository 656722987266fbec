// Input and output of arrays and records.

#include <charconv>

#include "engine/types/ascii.h"
#include "engine/types/forms.h"
#include "engine/types/io.h"
#include "engine/types/limits.h"

namespace rigor {
namespace {

constexpr int32_t kNullLength = -1;
constexpr int32_t kMaxWireDimensions = 6;
// Oids from here on, such as those of enums, differ from one server to the next.
constexpr Oid kFirstUnstableOid{10000};

SqlError SeveralDimensions() { return Unsupported("an array of several dimensions"); }

// Reads [lower:upper]={a,"b c",NULL}, where the bounds are optional.
class ArrayReader {
 public:
  explicit ArrayReader(std::string_view text) : text_(text), rest_(text) {}

  Value Read(Type element_type, const EvalContext& context) {
    int64_t lower = 1;
    std::optional<int64_t> upper;
    if (TakeMark('[')) {
      upper = TakeBound();
      if (ascii::Take(rest_, ':')) lower = std::exchange(*upper, TakeBound());
      if (!ascii::Take(rest_, ']')) throw Malformed("Missing \"]\" after array dimensions.");
      if (*upper < lower)
        throw SqlError(sqlstate::kArraySubscriptError, "upper bound cannot be less than lower bound");
      if (TakeMark('[')) throw SeveralDimensions();
      if (!TakeMark('=')) throw Malformed("Missing \"=\" after array dimensions.");
    }
    std::vector<Value> elements = TakeElements();
    if (upper && *upper - lower + 1 != std::ssize(elements)) {
      throw Malformed("Specified array dimensions do not match array contents.");
    }
    ValueBudget budget;
    for (Value& element : elements) {
      context.Tick();
      if (!element.is_null()) element = budget.Charge(ParseText(element.text(), element_type, context));
    }
    return Value::Array(std::move(elements), static_cast<int32_t>(lower));
  }

 private:
  SqlError Malformed(std::string detail) const {
    return SqlError(sqlstate::kInvalidTextRepresentation, "malformed array literal: \"{}\"", Excerpt(text_))
        .Detail(std::move(detail));
  }

  SqlError Unexpected() const {
    if (rest_.empty()) return Malformed("Unexpected end of input.");
    return Malformed(fmt::format("Unexpected \"{}\" character.", FirstCharacters(rest_, 1)));
  }

  bool TakeMark(char mark) {
    ascii::TakeWhile(rest_, ascii::IsSpace);
    return ascii::Take(rest_, mark);
  }

  int64_t TakeBound() {
    ascii::Take(rest_, '+');
    int32_t bound = 0;
    const auto [end, error] = std::from_chars(rest_.begin(), rest_.end(), bound);
    if (error != std::errc()) throw Malformed("Missing array dimension value.");
    rest_.remove_prefix(end - rest_.begin());
    return bound;
  }

  // As texts.
  std::vector<Value> TakeElements() {
    if (!TakeMark('{')) throw Malformed("Array value must start with \"{\" or dimension information.");
    if (TakeMark('{')) throw SeveralDimensions();
    std::vector<Value> elements;
    if (!TakeMark('}')) {
      do {
        CheckArraySize(elements.size() + 1);
        elements.push_back(TakeMark('"') ? TakeQuoted() : TakeBare());
      } while (TakeMark(','));
      if (!TakeMark('}')) throw Unexpected();
    }
    if (!ascii::Trim(rest_).empty()) throw Malformed("Junk after closing right brace.");
    return elements;
  }

  char TakeCharacter() {
    if (rest_.empty()) throw Unexpected();
    return std::exchange(rest_, rest_.substr(1))[0];
  }

  Value TakeQuoted() {
    std::string element;
    for (char c = TakeCharacter(); c != '"'; c = TakeCharacter()) element += c == '\\' ? TakeCharacter() : c;
    return Value::Text(element);
  }

  Value TakeBare() {
    std::string element;
    size_t significant = 0;  // Leaves out trailing spaces.
    bool escaped = false;
    while (!rest_.empty() && std::string_view(",{}\"").find(rest_[0]) == std::string_view::npos) {
      const char c = TakeCharacter();
      escaped = escaped || c == '\\';
      element += c == '\\' ? TakeCharacter() : c;
      if (!ascii::IsSpace(c)) significant = element.size();
    }
    if (significant == 0) throw Unexpected();
    element.resize(significant);
    return !escaped && ascii::EqualsIgnoringCase(element, "null") ? Value() : Value::Text(element);
  }

  std::string_view text_;
  std::string_view rest_;
};

// In quotes if it is empty or holds a space or one of `special`. In a record a quote is doubled, not escaped.
void AppendMember(std::string& out, std::string_view text, std::string_view special, bool in_record) {
  const bool quoted = text.empty() || text.find_first_of(special) != std::string_view::npos ||
                      std::ranges::any_of(text, ascii::IsSpace) ||
                      (!in_record && ascii::EqualsIgnoringCase(text, "null"));
  if (quoted) out += '"';
  for (const char c : text) {
    if (c == '"' || c == '\\') out += in_record ? c : '\\';
    out += c;
  }
  if (quoted) out += '"';
}

void AppendArray(std::string& out, const Value& array, Oid type, const EvalContext& context) {
  const Oid element_type = context.Describe(type).element;
  const size_t start = out.size();
  if (array.lower_bound() != 1) {
    out +=
        fmt::format("[{}:{}]=", array.lower_bound(), array.lower_bound() + std::ssize(array.elements()) - 1);
  }
  out += '{';
  for (const Value& element : array.elements()) {
    if (&element != array.elements().data()) out += ',';
    if (element.is_null()) {
      out += "NULL";
    } else {
      AppendMember(out, ToText(element, element_type, context), "{},\"\\", false);
    }
    CheckValueSize(out.size() - start);
  }
  out += '}';
}

void AppendRecord(std::string& out, const Value& record, Oid /*type*/, const EvalContext& context) {
  const size_t start = out.size();
  out += '(';
  for (size_t i = 0; i < record.elements().size(); ++i) {
    if (i > 0) out += ',';
    const Value& field = record.elements()[i];
    if (!field.is_null())
      AppendMember(out, ToText(field, record.shape()->types[i].oid, context), "(),\"\\", true);
    CheckValueSize(out.size() - start);
  }
  out += ')';
}

void AppendWithLength(std::string& out, const Value& value, Oid type, const EvalContext& context) {
  const size_t start = out.size();
  AppendBigEndian(out, kNullLength);
  if (value.is_null()) return;
  AppendBinary(out, value, type, context);
  Store(&out[start], SwapBytes(static_cast<int32_t>(out.size() - start - sizeof(int32_t))));
}

void AppendArrayWire(std::string& out, const Value& array, Oid type, const EvalContext& context) {
  const Oid element_type = context.Describe(type).element;
  AppendBigEndian<int32_t>(out, array.elements().empty() ? 0 : 1);
  AppendBigEndian<int32_t>(out, std::ranges::any_of(array.elements(), &Value::is_null) ? 1 : 0);
  AppendBigEndian(out, Raw(element_type));
  if (array.elements().empty()) return;
  AppendBigEndian<int32_t>(out, array.elements().size());
  AppendBigEndian(out, array.lower_bound());
  for (const Value& element : array.elements()) AppendWithLength(out, element, element_type, context);
}

// The count of dimensions.
int32_t ReadArrayHeader(WireReader& reader, Oid element_type, const EvalContext& context) {
  const auto dimensions = reader.Integer<int32_t>();
  if (dimensions < 0 || dimensions > kMaxWireDimensions) {
    throw SqlError(dimensions < 0 ? sqlstate::kInvalidBinaryRepresentation : sqlstate::kProgramLimitExceeded,
                   "invalid number of dimensions: {}", dimensions);
  }
  if (dimensions > 1) throw SeveralDimensions();
  if (reader.Integer<uint32_t>() > 1)
    throw SqlError(sqlstate::kInvalidBinaryRepresentation, "invalid array flags");
  const auto declared = Oid{reader.Integer<uint32_t>()};
  if (declared != element_type && std::max(declared, element_type) < kFirstUnstableOid) {
    throw SqlError(sqlstate::kDatatypeMismatch,
                   "binary data has array element type {} instead of expected {} ({})", Raw(declared),
                   Raw(element_type), context.Describe(element_type).sql_name);
  }
  return dimensions;
}

Value ParseArrayWire(WireReader& reader, Oid type, const EvalContext& context) {
  const Oid element_type = context.Describe(type).element;
  if (ReadArrayHeader(reader, element_type, context) == 0) return Value::Array({});
  const auto count = reader.Integer<uint32_t>();
  const auto lower_bound = reader.Integer<int32_t>();
  CheckArraySize(count);
  std::vector<Value> elements;
  ValueBudget budget;
  while (elements.size() < count) {
    context.Tick();
    const auto length = reader.Integer<int32_t>();
    if (length != kNullLength && static_cast<uint32_t>(length) > reader.size()) {
      throw SqlError(sqlstate::kInvalidBinaryRepresentation, "insufficient data left in message");
    }
    elements.push_back(length == kNullLength
                           ? Value()
                           : budget.Charge(ParseBinary(reader.Bytes(length), {element_type}, context)));
  }
  return Value::Array(std::move(elements), lower_bound);
}

Value ParseVector(std::string_view text, Type type, const EvalContext& context) {
  std::vector<Value> elements;
  for (text = ascii::Trim(text); !text.empty(); ascii::TakeWhile(text, ascii::IsSpace)) {
    CheckArraySize(elements.size() + 1);
    const std::string_view number = ascii::TakeWhile(text, [](char c) { return !ascii::IsSpace(c); });
    elements.push_back(ParseText(number, {context.Describe(type.oid).element}, context));
  }
  return Value::Array(std::move(elements), 0);
}

void AppendVector(std::string& out, const Value& vector, Oid /*type*/, const EvalContext& /*context*/) {
  for (const Value& element : vector.elements()) {
    if (&element != vector.elements().data()) out += ' ';
    out += std::to_string(element.integer());
  }
}

}  // namespace

constinit const TypeForms kArrayForms = {
    [](std::string_view text, Type type, const EvalContext& context) {
      return ArrayReader(text).Read({context.Describe(type.oid).element, type.typmod}, context);
    },
    AppendArray,
    ParseArrayWire,
    AppendArrayWire,
};

constinit const TypeForms kVectorForms = {ParseVector, AppendVector, ParseArrayWire, AppendArrayWire};

constinit const TypeForms kRecordForms = {
    [](std::string_view, Type, const EvalContext&) -> Value {
      throw Unsupported("input of anonymous composite types");
    },
    AppendRecord,
    [](WireReader&, Oid, const EvalContext&) -> Value {
      throw Unsupported("input of anonymous composite types");
    },
    [](std::string& out, const Value& record, Oid, const EvalContext& context) {
      AppendBigEndian<int32_t>(out, record.elements().size());
      for (size_t i = 0; i < record.elements().size(); ++i) {
        const Oid type = record.shape()->types[i].oid;
        AppendBigEndian(out, Raw(type));
        AppendWithLength(out, record.elements()[i], type, context);
      }
    },
};

}  // namespace rigor
